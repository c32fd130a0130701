"""What the host program gets, and is spared, when it imports and calls zonealloc."""

import ast
import importlib
import re


def test_importing_and_solving_load_no_package_but_numpy(python):
    loaded = python("""
        import sys
        import numpy
        before = set(sys.modules)
        import zonealloc as za
        users = za.Users(za.fees.Quadratic([30, 42, 25]))
        za.solve(za.Scenario(users, za.Zones(za.costs.Linear(1)), [0, 0, 1], 60))
        new = {name for name in set(sys.modules) - before if hasattr(sys.modules[name], "__file__")}
        print(*{name.partition(".")[0] for name in new} - sys.stdlib_module_names - {"numpy"})
    """)
    assert loaded.split() == ["zonealloc"]


def test_nothing_is_printed_or_changed_process_wide(python):
    printed = python("""
        import gc, locale, logging, os, random, signal, sys, time, warnings
        import numpy as np, numpy.random, psutil
        import scipy.optimize  # which "penalty" loads, and which adds warning filters of its own

        def state():
            tiny, one = sys.float_info.min, 1.0
            return {
                "signals": [signal.getsignal(s) for s in signal.valid_signals()],
                "blocked": os.name == "posix" and signal.pthread_sigmask(signal.SIG_BLOCK, []),
                "environment": (dict(os.environ), os.getcwd(), os.listdir(), list(sys.path)),
                "hooks": (sys.excepthook, sys.stdout, sys.stderr, list(sys.meta_path)),
                "interpreter": (sys.getswitchinterval(), sys.getrecursionlimit(), gc.isenabled()),
                "warnings": list(warnings.filters),
                "logging": (list(logging.root.handlers), logging.root.level),
                "locale": locale.setlocale(locale.LC_ALL),
                "numpy": (np.geterr(), np.get_printoptions()),
                "random": (random.getstate(), np.random.get_state()[1].tobytes()),
                "subnormals": repr(tiny / 4 * 2),
                "rounding": (one + 1e-17, one - 1e-17),
            }

        threads, before = psutil.Process().num_threads(), state()
        import zonealloc as za
        assert psutil.Process().num_threads() == threads
        from zonealloc.model.generate import network
        for method in "newton", "golden", "penalty", "subgradient":
            za.solve(network(4, 2), method, tolerance=1e-3)
        za.solve(network(30, 3), block=0.5)
        za.solve(network(600_000), threads=4)
        after = state()
        assert after == before, [name for name in before if after[name] != before[name]]
        for _ in range(500):  # the kernel may list a joined thread for a moment longer
            if psutil.Process().num_threads() > threads:
                time.sleep(0.01)
        assert psutil.Process().num_threads() == threads
    """)
    assert printed == ""


def test_the_hosts_numpy_error_settings_break_no_solve(python):
    python("""
        import numpy as np, zonealloc as za
        from zonealloc.model.generate import network
        np.seterr(all="raise")
        for method in "newton", "golden", "penalty", "subgradient":
            za.solve(network(4, 2), method, tolerance=1e-3)
        assert za.solve(network(30, 3), block=0.5).status == "optimal"
    """)


def test_no_openmp_runtime_is_linked(extensions):
    runtime = re.compile(rb"GOMP_|__kmpc_|libgomp|libi?omp|vcomp\d", re.IGNORECASE)
    assert [path.name for path in extensions if runtime.search(path.read_bytes())] == []


def test_types_ship(package, extensions):
    assert (package / "py.typed").is_file()
    for path in extensions:
        stem = path.with_name(path.name.partition(".")[0])
        module = importlib.import_module(".".join(stem.relative_to(package.parent).parts))
        for node in ast.parse(stem.with_suffix(".pyi").read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_":
                methods = {f.name for f in node.body if isinstance(f, ast.FunctionDef)}
                assert methods <= set(dir(getattr(module, node.name))), (path.name, node.name)
