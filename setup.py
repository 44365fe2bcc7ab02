"""Hand the metadata in settings.ini to setuptools."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

here = Path(__file__).parent
config = ConfigParser(delimiters=["="], default_section="none")
config.read(here / "settings.ini", encoding="utf-8")
settings = config["DEFAULT"]
pythons = settings["pythons"].split()
extras = {name: needs.split() for name, needs in config["extras"].items()}
extras["all"] = sorted({need for name, needs in extras.items() if name != "dev" for need in needs})

setup(
    version=settings["version"],
    description=settings["description"],
    long_description=(here / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    keywords=settings["keywords"].split(),
    author=settings["author"],
    license_expression=settings["license"],
    classifiers=[f"Programming Language :: Python :: {v}" for v in pythons] + ["Typing :: Typed"],
    python_requires=f">={pythons[0]}",
    install_requires=settings["requirements"].split(),
    extras_require=extras,
    entry_points={"console_scripts": settings["console_scripts"].split()},
    packages=find_packages(include=["stochsens", "stochsens.*"]),
    package_data={"": ["py.typed", "*.css", "*.js", "*.html", "*.tex"]},
)
