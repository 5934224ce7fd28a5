FROM node:24-slim AS build
# npm needs git for a dependency that is installed from a repository.
RUN apt-get update && apt-get install -y --no-install-recommends git ca-certificates
WORKDIR /app
COPY . .
RUN npm ci && npm run build && npm prune --omit=dev

FROM node:24-slim
WORKDIR /app
COPY --from=build /app .
RUN install -d -o node -g node data
USER node
VOLUME /app/data
CMD ["node", "--enable-source-maps", "dist/main.js"]
