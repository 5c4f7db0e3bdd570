from pathlib import Path
from zipfile import ZipFile

INFO = {
    "METADATA": "Metadata-Version: 2.1\nName: stand-in\nVersion: 1\n",
    "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    "RECORD": "",
}


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    name = "stand_in-1-py3-none-any.whl"
    with ZipFile(Path(wheel_directory, name), "w") as wheel:
        wheel.write("solver.py", "solver_arrow/__init__.py")
        for file, text in INFO.items():
            wheel.writestr(f"stand_in-1.dist-info/{file}", text)
    return name
