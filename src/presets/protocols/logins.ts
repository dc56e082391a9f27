import { isRefusedByMysql } from "./mysql.js";
import { isRefusedByPostgres } from "./postgres.js";
import { isRefusedByRedis } from "./redis.js";

/** Whether an error means that the server answered but rejected the user or the password. */
export const isLoginRefused = (error: unknown): boolean =>
  isRefusedByPostgres(error) || isRefusedByMysql(error) || isRefusedByRedis(error);
