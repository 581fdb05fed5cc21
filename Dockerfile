FROM node:24-bookworm-slim AS build
WORKDIR /build
COPY . .
RUN npm run build && npm pack --ignore-scripts

# The package, with the lockfile's versions of what it needs to run.
# The image has a Node of its own, and migrates without Prisma's command.
FROM node:24-bookworm-slim AS install
WORKDIR /opt/slotwatch
COPY --from=build /build/slotwatch-*.tgz /build/package-lock.json ./
RUN tar -xzf slotwatch-*.tgz --strip-components=1 && rm slotwatch-*.tgz \
  && npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
  && rm -rf node_modules/node-linux-* node_modules/prisma node_modules/@prisma/engines node_modules/@prisma/studio-core

FROM node:24-bookworm-slim
COPY --from=install /opt/slotwatch /opt/slotwatch
RUN ln -s /opt/slotwatch/bin/slotwatch.js /usr/local/bin/slotwatch && install -d -o node -g node /data
USER node
WORKDIR /data
VOLUME /data
ENV SLOTWATCH_DATA_DIR=/data SLOTWATCH_HOST=0.0.0.0 SLOTWATCH_LOG_FORMAT=json
EXPOSE 5059 9000 9000/udp 9001/udp
ENTRYPOINT ["slotwatch"]
