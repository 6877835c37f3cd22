// The package is a library with no HTTP server. This hands SCIM requests to it, and shows under /own/
// what the product that embeds it would be told.
const { createServer } = require("node:http");
const { text } = require("node:stream/consumers");

const { controllers } = require("@boxyhq/saml-jackson");

const { HOST, PORT, DATABASE_URL } = process.env;
const [tenant, product] = ["example.com", "tests"];

function checked({ data, error }) {
  if (error) throw new Error(error.message);
  return data;
}

async function everyPage(read) {
  const all = [];
  for (;;) {
    const page = checked(await read({ pageOffset: all.length, pageLimit: 50 }));
    if (!page.length) return all;
    all.push(...page);
  }
}

async function main() {
  const origin = `http://${HOST}:${PORT}`;
  const { directorySyncController: sync } = await controllers({
    externalUrl: origin,
    samlPath: "/saml",
    noAnalytics: true,
    db: { engine: "sql", type: "postgres", url: DATABASE_URL },
  });
  const directory = checked(await sync.directories.create({ tenant, product, type: "generic-scim-v2" }));
  const directoryId = directory.id;
  const users = sync.users.setTenantAndProduct(tenant, product);
  const groups = sync.groups.setTenantAndProduct(tenant, product);

  async function withMembers({ id, name }) {
    const members = await everyPage((page) => groups.getGroupMembers({ groupId: id, ...page }));
    return { id, name, members: members.map((member) => member.user_id) };
  }

  const own = {
    "/own/directory": () => directory,
    "/own/users": () => everyPage((page) => users.getAll({ directoryId, ...page })),
    "/own/groups": async () =>
      Promise.all((await everyPage((page) => groups.getAll({ directoryId, ...page }))).map(withMembers)),
  };

  async function answer(request) {
    const { pathname, searchParams } = new URL(request.url, origin);
    if (pathname in own) return { status: 200, data: await own[pathname]() };
    if (!pathname.startsWith(`${directory.scim.path}/`)) return { status: 404, data: {} };
    const [resourceType, resourceId] = pathname.slice(directory.scim.path.length + 1).split("/");
    const number = (name) => (searchParams.get(name) ? parseInt(searchParams.get(name)) : undefined);
    const body = await text(request);
    return sync.requests.handle({
      method: request.method,
      body: body ? JSON.parse(body) : undefined,
      directoryId,
      resourceType,
      resourceId,
      apiSecret: request.headers.authorization?.replace(/^Bearer /, ""),
      query: {
        count: number("count"),
        startIndex: number("startIndex"),
        filter: searchParams.get("filter") ?? undefined,
      },
    });
  }

  createServer(async (request, response) => {
    const { status, data } = await answer(request).catch((error) => {
      console.error(error);
      return { status: 500, data: { detail: String(error) } };
    });
    response.writeHead(status, { "Content-Type": "application/json" }).end(JSON.stringify(data));
  }).listen(Number(PORT), HOST);
}

main();
