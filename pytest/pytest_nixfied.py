"""A pytest plugin that gives each worker a Nixfied test slot. It needs only the standard library."""

import json
import os
import shlex
import shutil
import subprocess
import tempfile
import threading
from pathlib import Path

import pytest

SHOWN_LOG_LINES = 30

# Each option in pytest's configuration, with its type and its meaning.
OPTIONS = {
    "nixfied_services": ("args", "the services to start, after the tasks"),
    "nixfied_setup": ("args", "the tasks to run first, in this order"),
    "nixfied_faults": ("args", "the services that tests will cut off or delay"),
    "nixfied_exclude_services": ("args", "the services to leave out"),
    "nixfied_variables": ("linelist", "NAME=value lines for the slot's services and tasks"),
    "nixfied_project": ("string", "the declaration, or its folder"),
    "nixfied_env": ("string", "the environment"),
    "nixfied_ephemeral": ("bool", "work in a fresh copy of the project"),
    "nixfied_wait_sec": ("string", "how long to wait while every slot is in use"),
    "nixfied_runtime": ("string", "the nixfied command"),
}


class NixfiedError(Exception):
    def __init__(self, message, exit_code=2):
        super().__init__(message)
        self.exit_code = exit_code


def _choose(kind, name, known):
    if name not in known:
        raise NixfiedError(f'unknown {kind} "{name}"; known: {", ".join(known)}')
    return known[name]


class Slot:
    """A slot that this process has to itself. It is freed by `dispose`, or when this process ends in any way."""

    def __init__(self, runtime, flags, env, cwd, warn):
        self._runtime, self._cwd = runtime, cwd
        self._may_have_faults = False
        with tempfile.TemporaryFile("w+") as errors:
            self._holder = subprocess.Popen(
                [*runtime, "open-slot", "--json", "--warnings", *flags],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=env, cwd=cwd, encoding="utf-8",
            )
            description = self._read_description(warn)
            if description is None:
                self.dispose()
                errors.seek(0)
                code = self._holder.returncode
                raise NixfiedError(f"nixfied open-slot exited {code}\n{errors.read().rstrip()}", code)
        threading.Thread(target=self._read_description, args=(warn,), daemon=True).start()
        self.env, self.slot, self.root = description["env"], description["slot"], description["root"]
        self.ports, self.variables = description["ports"], description["variables"]
        self._services = description["services"]
        self.services = list(self._services)
        self._inside = {**os.environ, **self.variables}

    def _read_description(self, warn):
        for line in self._holder.stdout:
            try:
                document = json.loads(line)
            except ValueError:
                continue  # The document of an error has several lines.
            if isinstance(document, dict) and "warning" in document:
                warn(document["warning"])
            elif isinstance(document, dict) and "variables" in document:
                return document
        return None

    def port(self, key):
        return _choose("port key", key, self.ports)

    def url(self, service):
        url = _choose("service", service, self._services)["url"]
        if url is None:
            raise NixfiedError(f'service "{service}" has no port, and so no URL')
        return url

    def command(self, *args):
        """Runs any nixfied command in the slot. The result has `returncode`, `stdout` and `stderr`."""
        # Once the slot is closed, a command would act on the user's own data.
        if self._holder.poll() is not None:
            raise NixfiedError(f"slot {self.slot} ({self.env}) is closed", 3)
        self._may_have_faults |= any(word.endswith("fault") for word in args)
        return subprocess.run(
            [*self._runtime, *args], env=self._inside, cwd=self._cwd,
            stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8", errors="replace",
        )

    def _must(self, *args):
        result = self.command(*args)
        if result.returncode != 0:
            raise NixfiedError(f"nixfied {' '.join(args)} exited {result.returncode}\n{result.stderr.rstrip()}", result.returncode)

    def start(self, *services):
        for service in services:
            self._must("svc", service, "start")

    def stop(self, *services):
        for service in services:
            self._must("svc", service, "stop")

    def reset(self, *services):
        for service in services:
            self._must("svc", service, "reset")

    def _with_data(self, op, name, services):
        chosen = services or [service for service, facts in self._services.items() if facts.get("holdsData")]
        if not chosen:
            raise NixfiedError("the slot has no preset that holds data")
        for service in chosen:
            self._must("svc", service, op, "--", name)

    def snapshot(self, name="default", services=None):
        self._with_data("snapshot", name, services)

    def rollback(self, name="default", services=None):
        self._with_data("rollback", name, services)

    def run_task(self, task, *args):
        """Runs a task, and returns the run's summary with its `output`. A failed run is a result too."""
        result = self.command("run-task", task, "--json", "--", *args)
        summary = json.loads(result.stdout or "{}")
        if "runId" not in summary:
            raise NixfiedError(f"nixfied run-task {task} exited {result.returncode}\n{result.stderr.rstrip()}", result.returncode)
        return {**summary, "output": result.stderr}

    def cut(self, service):
        self._must("framework::fault", "cut", service)

    def delay(self, service, ms):
        self._must("framework::fault", "delay", service, str(ms))

    def pause(self, service):
        self._must("framework::fault", "pause", service)

    def crash(self, service):
        self._must("framework::fault", "crash", service)

    def heal(self, *service):
        self._must("framework::fault", "heal", *service)
        self._may_have_faults = bool(service)

    def logs(self, lines=100):
        tails = {name: self.command("svc", name, "log", f"--lines={lines}").stdout for name in self.services}
        return {name: text for name, text in tails.items() if text}

    def dispose(self):
        # A process that a test has forked may still hold the pipe open, so closing it is not enough.
        self._holder.stdin.close()
        if self._holder.poll() is None and hasattr(self, "variables"):
            self._holder.terminate()
        self._holder.wait()


def _runtime_of(config):
    named = config.getini("nixfied_runtime")
    beside = Path(__file__).resolve().parent.parent / "dist" / "nixfied.cjs"
    runtime = shlex.split(named) if named else ["node", str(beside)] if beside.exists() else ["nixfied"]
    if shutil.which(runtime[0]) is None:
        raise NixfiedError(f"{runtime[0]} is not on PATH. Install it, or set nixfied_runtime in pytest's configuration.", 3)
    project = config.getini("nixfied_project")
    return [*runtime, f"--project={config.rootpath / project}"] if project else runtime


def _open(config, warn):
    lists = ("services", "setup", "faults", "exclude_services")
    flags = [f"--{name.replace('_', '-')}={word}" for name in lists for word in config.getini(f"nixfied_{name}")]
    if config.getini("nixfied_ephemeral"):
        flags.append("--ephemeral")
    if config.getini("nixfied_wait_sec"):
        flags.append(f"--timeout={config.getini('nixfied_wait_sec')}")
    lines = config.getini("nixfied_variables")
    if not all("=" in line for line in lines):
        raise NixfiedError("each line of nixfied_variables must be NAME=value")
    env = {**os.environ, "NIXFIED_SLOT_VARIABLES": json.dumps(dict(line.split("=", 1) for line in lines))}
    if config.getini("nixfied_env"):
        env["PROJECT_ENV"] = config.getini("nixfied_env")
    return Slot(_runtime_of(config), flags, env, str(config.rootpath), warn)


class _WorkerSlot:
    """The hooks of a process that runs tests. With xdist, the process that only hands them out has none."""

    def __init__(self):
        self.slot = self.failure = None
        self.warnings = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection(self, session):
        # The slot opens before the tests are imported, since a module may read DATABASE_URL as it loads.
        try:
            self.slot = _open(session.config, self.warnings.append)
            os.environ.update(self.slot.variables)
        except NixfiedError as error:
            self.failure = error

    @pytest.hookimpl(hookwrapper=True)
    def pytest_make_collect_report(self, collector):
        # Without a slot, no test module may even be imported: it would find the user's own database.
        if self.failure is not None:
            collector.collect = lambda: pytest.fail(str(self.failure), pytrace=False)
        yield

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item, call):
        report = (yield).get_result()
        if report.failed and self.slot._holder.poll() is None:
            for name, text in self.slot.logs(SHOWN_LOG_LINES).items():
                report.sections.append((f"the end of the log of service {name}", text))

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_teardown(self, item):
        # Heal first, because the tests' own fixtures may need the database to clean up.
        if self.slot._may_have_faults:
            self.slot.heal()
        while self.warnings:
            item.warn(pytest.PytestWarning(f"WARN: {self.warnings.pop(0)}"))
        yield

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self):
        if self.slot is not None:
            self.slot.dispose()


def pytest_addoption(parser):
    for name, (kind, meaning) in OPTIONS.items():
        parser.addini(name, meaning, type=kind, default={"string": "", "bool": False}.get(kind, []))


def pytest_sessionstart(session):
    if not session.config.pluginmanager.hasplugin("dsession"):
        session.config.pluginmanager.register(_WorkerSlot(), "nixfied-slot")


@pytest.fixture(scope="session")
def slot(pytestconfig):
    """This worker's slot. Its variables are in os.environ too."""
    return pytestconfig.pluginmanager.getplugin("nixfied-slot").slot
