import { isRefusedByMysql } from "./mysql.js";
import { isRefusedByPostgres } from "./postgres.js";
import { isRefusedByRedis } from "./redis.js";

/** What the clients in this folder throw when a server rejects the login. */
export const loginRefused = (answer: string): Error =>
  Object.assign(new Error(`the login was refused: ${answer}`), { isLoginRefused: true });

/** Whether an error means that the server answered but rejected the user or the password. */
export const isLoginRefused = (error: unknown): boolean =>
  (error as { isLoginRefused?: boolean }).isLoginRefused === true ||
  isRefusedByPostgres(error) ||
  isRefusedByMysql(error) ||
  isRefusedByRedis(error);
