const words = (text: string): string[] => text.trim().split(/\s+/);

/**
 * What a hermetic command sees of its caller, besides `passThroughEnv`. Nothing here is a secret, leads to an agent, or
 * points at a project's own code or output, which would lead a copy back to the original.
 */
export const HERMETIC_VARIABLES = {
  "the user and the shell": words("PATH HOME USER LOGNAME SHELL CI XDG_CACHE_HOME XDG_CONFIG_HOME XDG_DATA_HOME"),
  "the terminal and colour": words(`
    TERM TERMINFO TERMINFO_DIRS COLORTERM NO_COLOR FORCE_COLOR CLICOLOR CLICOLOR_FORCE CARGO_TERM_COLOR PY_COLORS`),
  "proxies and certificates": words(`
    HTTP_PROXY HTTPS_PROXY ALL_PROXY NO_PROXY http_proxy https_proxy all_proxy no_proxy SSL_CERT_FILE SSL_CERT_DIR
    NIX_SSL_CERT_FILE NODE_EXTRA_CA_CERTS CURL_CA_BUNDLE REQUESTS_CA_BUNDLE GIT_SSL_CAINFO`),
  "where toolchains are": words(`
    JAVA_HOME JDK_HOME GRAALVM_HOME KOTLIN_HOME MAVEN_HOME M2_HOME GRADLE_HOME GRADLE_USER_HOME ANDROID_HOME
    ANDROID_SDK_ROOT ANDROID_NDK_HOME FLUTTER_ROOT RUSTUP_HOME RUSTUP_TOOLCHAIN CARGO_HOME GOROOT GOPATH GOBIN GOCACHE
    GOMODCACHE GOTOOLCHAIN VIRTUAL_ENV CONDA_PREFIX MAMBA_ROOT_PREFIX PYTHONHOME POETRY_HOME UV_PYTHON_INSTALL_DIR
    PNPM_HOME COREPACK_HOME BUN_INSTALL DENO_INSTALL DENO_DIR GEM_HOME GEM_PATH MIX_HOME HEX_HOME COMPOSER_HOME
    DOTNET_ROOT CUDA_HOME DEVELOPER_DIR SDKROOT HOMEBREW_PREFIX`),
  "version managers": words(`
    NVM_DIR FNM_DIR VOLTA_HOME NODENV_ROOT PYENV_ROOT PYENV_VERSION RBENV_ROOT RBENV_VERSION SDKMAN_DIR ASDF_DIR
    ASDF_DATA_DIR MISE_DATA_DIR`),
  "compilers and libraries": words(`
    CC CXX CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH LIBRARY_PATH LD_LIBRARY_PATH PKG_CONFIG_PATH PKG_CONFIG_LIBDIR
    CMAKE_PREFIX_PATH LIBCLANG_PATH OPENSSL_DIR`),
  browsers: words(`
    PLAYWRIGHT_BROWSERS_PATH PUPPETEER_CACHE_DIR PUPPETEER_EXECUTABLE_PATH CYPRESS_CACHE_FOLDER CHROME_BIN CHROME_PATH
    FIREFOX_BIN`),
};

export const HERMETIC_PASS_THROUGH = Object.values(HERMETIC_VARIABLES).flat();

/** What git sets for a hook, and which would make git in a copy act on the original repository. */
export const GIT_LOCATIONS = words(`
  GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE GIT_COMMON_DIR GIT_OBJECT_DIRECTORY GIT_ALTERNATE_OBJECT_DIRECTORIES GIT_PREFIX`);

/** What a shell, a package manager or the runtime sets by itself, so that no task would miss it. */
const INCIDENTAL = /^(_|PWD|OLDPWD|SHLVL|HOSTNAME|LANG|LC_\w+|TZ|TMPDIR|INIT_CWD|NODE|(npm|NIXFIED)_\w+)$/;

/** The caller's variables that a command with these did not get. */
export function hiddenVariables(caller: Record<string, string>, given: Record<string, string>): string[] {
  return Object.keys(caller).filter((name) => !Object.hasOwn(given, name) && !INCIDENTAL.test(name));
}
