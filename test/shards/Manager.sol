pragma solidity ^0.8.0;

/// Logs whatever it is told to, in each dialect. It keeps no rules, so that tests can break them.
contract Manager {
    event RegisterNotary(int128 index, address indexed notary);
    event AddHeader(int128 period, int128 indexed shard, bytes32 root);
    event SubmitVote(int128 period, int128 indexed shard, bytes32 root, address notary);
    event NotaryRegistered(address notary, uint256 index);
    event HeaderAdded(uint256 indexed shard, bytes32 root, uint256 period, address proposer);
    event VoteSubmitted(uint256 indexed shard, bytes32 root, uint256 period, address notary);
    event CollationAdded(
        int128 indexed shard, int128 period, bytes32 periodStart, bytes32 parent, bytes32 transactions,
        address coinbase, bytes32 state, bytes32 receipts, int128 number, bool isNewHead, int128 score
    );

    mapping(int128 shard => mapping(int128 period => address)) public collation_records__proposer;

    function period() private view returns (int128) {
        return int128(uint128(block.number / 10));
    }

    function register() external {
        emit RegisterNotary(0, msg.sender);
        emit NotaryRegistered(address(1), 1);
    }

    function proposeVyper(int128 shard, bytes32 root, uint160 votes) external {
        collation_records__proposer[shard][period()] = msg.sender;
        emit AddHeader(period(), shard, root);
        for (uint160 seat = 0; seat < votes; seat++) emit SubmitVote(period(), shard, root, address(seat));
    }

    function proposePrysm(uint256 shard, bytes32 root, uint160 votes) external {
        emit HeaderAdded(shard, root, block.number / 10, msg.sender);
        for (uint160 seat = 0; seat < votes; seat++) emit VoteSubmitted(shard, root, block.number / 10, address(seat));
    }

    function proposeFlat(int128 shard, bytes32 parent, int128 score) external {
        emit CollationAdded(shard, period(), 0, parent, 0, msg.sender, 0, 0, score, true, score);
    }

    function proposeRlp(uint256 shard, bytes calldata header, uint256 score) external {
        bytes memory data = abi.encodePacked(header, uint256(1), score);
        bytes32 topic = keccak256("CollationAdded(int128,bytes4096,bool,int128)");
        assembly {
            log2(add(data, 32), mload(data), topic, shard)
        }
    }
}
