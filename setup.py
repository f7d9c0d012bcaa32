from glob import glob

from setuptools import find_packages, setup

NAME = "tfg_localization"

setup(
    name=NAME,
    version="0.1.0",
    description="Self-calibrating GNSS, gyro and wheel localization for ROS 2",
    license="Apache-2.0",
    maintainer="Tfglocalization maintainers",
    maintainer_email="maintainers@users.noreply.tfglocalization.example",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.md"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*")),
    ],
    python_requires=">=3.10",
    install_requires=[
        "backports.zstd; python_version < '3.14'",
        "lz4",
        "matplotlib",
        "numpy>=1.21",
        "plotly>=5.4",
        "pyproj",
        "pyyaml",
        "rosbags>=0.11",
        "scipy",
        "tqdm",
    ],
    extras_require={"test": ["hypothesis", "pytest"]},
    entry_points={
        "console_scripts": [
            f"tfg = {NAME}.cli:main",
            f"localization_node = {NAME}.ros.main:main",
            f"recorded_tf_relay = {NAME}.ros.relay:main",
        ]
    },
    zip_safe=False,
)
