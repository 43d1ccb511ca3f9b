"""A WASI 0.2 command for componentize-py, which bundles it with CPython."""

from wit_world import exports  # type: ignore[import-not-found]


class Run(exports.Run):  # type: ignore[misc]
    def run(self) -> None:
        print("Hello from a component", flush=True)
