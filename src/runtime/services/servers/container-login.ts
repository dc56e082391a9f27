import { messageOf } from "../../../model/errors.js";
import { presetNamed } from "../../../presets/index.js";
import type { Connect } from "../../../presets/preset.js";
import { isLoginRefused } from "../../../presets/protocols/logins.js";
import type { Login } from "../data/login.js";
import { passwordIn } from "../data/password.js";
import type { Answer } from "../probes/await-verdict.js";
import type { ServiceSpec } from "../spec/spec.js";

/**
 * Tries once to give a container's server the declared login. An image sets its login only on empty data, so this must
 * log in to change it. It tries the earlier login, the slot's random password, and the declared login, which a previous
 * attempt may already have set.
 */
export async function setContainerLogin(
  spec: ServiceSpec,
  connect: Connect,
  wanted: Login,
  earlier = wanted,
): Promise<Answer> {
  const { name, service, instance } = spec;
  let refusal: unknown;
  for (const { user = "", password } of [earlier, { ...earlier, password: passwordIn(instance.dir) }, wanted]) {
    try {
      await presetNamed(service.preset)?.changeLogin?.(instance, connect, { user, password });
      return { ok: true, detail: "its login is set" };
    } catch (error) {
      if (!isLoginRefused(error)) return { ok: false, detail: messageOf(error) };
      refusal = error;
    }
  }
  const fix = `Declare the user and password that its data has, or discard the data: \`nixfied svc ${name} reset\``;
  return { ok: false, isFinal: true, detail: `its login could not be changed: ${messageOf(refusal)}. ${fix}` };
}
