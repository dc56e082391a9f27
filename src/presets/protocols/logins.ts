import { isRefusedByMysql } from "./mysql.js";
import { isRefusedByPostgres } from "./postgres.js";
import { isRefusedByRedis } from "./redis.js";

/** Whether a server answered, but turned the user or the password down. */
export const isLoginRefused = (error: unknown): boolean =>
  isRefusedByPostgres(error) || isRefusedByMysql(error) || isRefusedByRedis(error);
