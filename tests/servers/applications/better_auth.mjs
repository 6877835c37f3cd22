import { randomBytes } from "node:crypto";
import { createServer } from "node:http";

import { scim } from "@better-auth/scim";
import { betterAuth } from "better-auth";
import { getMigrations } from "better-auth/db/migration";
import { toNodeHandler } from "better-auth/node";
import pg from "pg";

const { HOST, PORT, DATABASE_URL, SCIM_TOKEN } = process.env;
const credentials = [{ type: "bearer", id: "tests", token: SCIM_TOKEN }];
const options = {
  baseURL: `http://${HOST}:${PORT}`,
  secret: randomBytes(32).toString("hex"),
  database: new pg.Pool({ connectionString: DATABASE_URL }),
  telemetry: { enabled: false },
  plugins: [scim({ connections: [{ id: "directory", credentials }] })],
};

await (await getMigrations(options)).runMigrations();
createServer(toNodeHandler(betterAuth(options))).listen(Number(PORT), HOST);
