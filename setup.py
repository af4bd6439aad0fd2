"""Finds the package's folders. All else about the build is in pyproject.toml.

The repository's root is the package, so that `envs`, `baselines` and `agents` do not become
top-level names. Setuptools cannot discover that layout by itself.
"""

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py


class BuildWithoutThisScript(build_py):
    def find_package_modules(self, package: str, package_dir: str) -> list[tuple[str, str, str]]:
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if module[:2] != ("ratiogym", "setup")]


if __name__ == "__main__":
    folders = find_packages(exclude=["tests", "tests.*"])
    setup(
        packages=["ratiogym", *(f"ratiogym.{folder}" for folder in folders)],
        package_dir={"ratiogym": "."},
        cmdclass={"build_py": BuildWithoutThisScript},
    )
