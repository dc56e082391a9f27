const words = (text: string): string[] => text.trim().split(/\s+/);

/**
 * The caller's variables that a hermetic command gets even without `passThroughEnv`. None may hold a secret or the
 * address of an agent such as ssh-agent. None may point into a project either, or a run in a copy would use the
 * original's files.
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
  "Nix and NixOS": words("NIX_LD NIX_LD_LIBRARY_PATH LOCALE_ARCHIVE LOCALE_ARCHIVE_2_27"),
  browsers: words(`
    PLAYWRIGHT_BROWSERS_PATH PUPPETEER_CACHE_DIR PUPPETEER_EXECUTABLE_PATH CYPRESS_CACHE_FOLDER CHROME_BIN CHROME_PATH
    FIREFOX_BIN`),
};

export const HERMETIC_PASS_THROUGH = Object.values(HERMETIC_VARIABLES).flat();

/** The variables among those that choose a tool, or how strict it is. They are part of every cache key. */
export const TOOL_VARIABLES = [
  "PATH",
  "CI",
  ...HERMETIC_VARIABLES["where toolchains are"],
  ...HERMETIC_VARIABLES["version managers"],
  ...HERMETIC_VARIABLES["compilers and libraries"],
  ...HERMETIC_VARIABLES["Nix and NixOS"],
  ...HERMETIC_VARIABLES.browsers,
];

const PER_SHELL = new RegExp(
  `^(${words(`
    _ PWD OLDPWD SHLVL LINES COLUMNS PS[0-4] HIST(FILE|SIZE|FILESIZE|CONTROL|CMD) TTY GPG_TTY STY WINDOW WINDOWID TMUX TMUX_PANE
    SSH_(AUTH_SOCK|AGENT_PID|CLIENT|CONNECTION|TTY) (TERM|ITERM|XDG|SECURITY)_?SESSION_?ID WT_SESSION WSL_INTEROP
    (KITTY|ALACRITTY|WEZTERM|ZELLIJ|KONSOLE|GNOME_TERMINAL|VSCODE|STARSHIP|ATUIN|DIRENV|__MISE)_\\w+ FNM_MULTISHELL_PATH
    INIT_CWD TMPDIR CI_ARTIFACTS_DIR NIXFIED_\\w+`).join("|")})$`,
);

/**
 * Whether a variable differs from one shell or terminal to the next, or is replaced for each run. In a cache key it
 * would make every run a miss.
 */
export const differsPerShell = (name: string): boolean => PER_SHELL.test(name);

/** Git sets these variables for its hooks. In a copy of the project, they would make git act on the original. */
export const GIT_LOCATIONS = words(`
  GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE GIT_COMMON_DIR GIT_OBJECT_DIRECTORY GIT_ALTERNATE_OBJECT_DIRECTORIES GIT_PREFIX`);

/** Variables that a shell, a package manager or the runtime sets by itself. Hiding them is not worth a hint. */
const INCIDENTAL = /^(_|PWD|OLDPWD|SHLVL|HOSTNAME|LANG|LC_\w+|TZ|TMPDIR|INIT_CWD|NODE|(npm|NIXFIED)_\w+)$/;

/** Returns the names of the caller's variables that a command was not given, for the hint after a failure. */
export function hiddenVariables(caller: Record<string, string>, given: Record<string, string>): string[] {
  return Object.keys(caller).filter((name) => !Object.hasOwn(given, name) && !INCIDENTAL.test(name));
}
