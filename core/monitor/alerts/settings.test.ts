import { expect, test } from "vitest";
import { parseAlertSettings } from "./settings.ts";

const parse = (text) => parseAlertSettings(Buffer.from(text), { BOT: "12:SECRET" });
const variable = (name) => `\${${name}}`;

test("reads keys however they are spelled, variables, and defaults", () => {
  const text = `\ufeffOffline-Epochs: 5\r\nefficiencyPercent: 97.5%\r\nexplorer_url:\r\ntargets:\r\n- Type: Telegram\r\n  token: ${variable("BOT")}\r\n  chat-id: -1001\r\n  kinds: slashed, offline\r\n`;
  expect(parse(text)).toMatchObject({
    offline_epochs: 5,
    efficiency_percent: 97.5,
    finality_epochs: 4,
    targets: [
      { type: "telegram", name: "telegram", token: "12:SECRET", chat_id: "-1001", kinds: ["slashed", "offline"] },
    ],
  });
});

const target = (fields) => `targets:\n- {${fields}}`;

test.each([
  ["offline-epochs: 0", "offline_epochs must be a whole number from 1 to 1000"],
  ["ofline-epochs: 2", '"ofline_epochs" is no setting'],
  ["offline-epochs: 2\noffline_epochs: 3", "offline_epochs is set twice"],
  ["targets:\n  type: slack", "targets must be a list"],
  ["targets:\n- https://host.test/SECRET", "target 1"],
  [target("type: pager"), "target 1: type must be webhook, slack"],
  [target("type: slack, url: ftp://host.test/SECRET"), "target 1: url must be a URL that starts with http"],
  [target("type: slack, https://host.test/SECRET: x"), "target 1: a key is no setting"],
  [target("type: webhook, url: https://host.test/SECRET"), "target 1: secret is needed"],
  [target("type: webhook, url: http://a.test, secret: whsec_?"), "must be base64"],
  [target("type: smtp, url: smtp://a:100%@a.test, from: a@b.test, to: a@b.test"), "target 1: url has a stray %"],
  [target("type: telegram, token: SECRET, chat-id: 1"), "target 1: token must be a bot's token"],
  [target("type: ntfy, url: https://host.test/SECRET, kinds: [SECRET]"), "target 1: kinds must be one of"],
  [target("type: smtp, url: smtp://a:SECRET@host.test, from: a@b.test, to: nobody"), "target 1: to must be an email"],
  [target(`type: slack, url: "${variable("NONE")}"`), "the environment variable NONE is not set"],
  ["targets:\n- {type: slack, url: http://a.test}\n- {type: slack, url: http://b.test}", "two have the same"],
])("refuses %j, and quotes no value", (text, message) => {
  expect(() => parse(text)).toThrow(message);
  expect(() => parse(text)).not.toThrow(/secret(?! is| must)/i);
});
