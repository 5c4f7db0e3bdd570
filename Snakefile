"""A config -> seeded problems -> timings -> one table -> figures."""

import shlex
import sys
from pathlib import Path

from snakemake.utils import min_version

from arrowbench.planning import installs
from arrowbench.workflow import launch

min_version("9")

PLAN = launch.prepare(
    workflow.config_settings.configfiles,
    workflow.config_settings.config,
    starting=workflow.is_main_process and not workflow.dryrun,
)
RESULTS, WORK = PLAN.results, PLAN.work
FIGURES = Path("figures") / PLAN.config.name
TIMINGS = [WORK / "timings" / f"{job}.json" for job in PLAN.jobs]
# `exec` makes a step Snakemake's own child, so that it dies with Snakemake.
STEP = f"exec {shlex.quote(sys.executable)} -P -m arrowbench.workflow.steps"


localrules:
    all,
    install,
    structure,
    collect,
    publish,


rule all:
    input:
        FIGURES / "report.html",
        # Named here so that any of them is made again if it is missing.
        RESULTS / "runs.csv",
        TIMINGS,


rule install:
    output:
        installs.ROOT / "{key}" / installs.RECORD,
    log:
        installs.ROOT / "{key}" / "pip.log",
    params:
        requirements=lambda wildcards: PLAN.requirements[wildcards.key],
    shell:
        "{STEP} install {installs.ROOT}/{wildcards.key} {params.requirements:q}"


rule time_case:
    input:
        job=ancient(WORK / "problems" / "{job}.json"),
        installs=lambda wildcards: PLAN.jobs[wildcards.job].install_records,
    output:
        WORK / "timings" / "{job}.json",
    log:
        RESULTS / "logs" / "{job}.log",
    # On one machine a timing job takes every core, so that nothing is started beside it.
    threads: lambda wildcards: workflow.cores if workflow.local_exec else PLAN.jobs[wildcards.job].threads
    shell:
        "{STEP} time_case {input.job:q} {output:q} {log:q}"


rule structure:
    input:
        WORK / "structure.json",
    output:
        RESULTS / "structure.json",
    log:
        RESULTS / "logs" / "structure.log",
    shell:
        "{STEP} structure {input:q} {output:q} 2> {log:q}"


rule collect:
    input:
        plan=WORK / "plan.json",
        timings=TIMINGS,
    output:
        RESULTS / "runs.csv",
        RESULTS / "environment.json",
    log:
        RESULTS / "logs" / "collect.log",
    shell:
        "{STEP} collect {input.plan:q} 2> {log:q}"


rule publish:
    input:
        rules.collect.output,
        rules.structure.output,
        launch.drawing_code(),
    output:
        FIGURES / "report.html",
    log:
        RESULTS / "logs" / "publish.log",
    shell:
        "{STEP} publish {RESULTS:q} {FIGURES:q} 2> {log:q}"


onsuccess:
    from arrowbench.report import print_summary

    # With --until or a target, the run may have ended before the report.
    table, page = RESULTS / "runs.csv", FIGURES / "report.html"
    if table.exists() and page.exists() and page.stat().st_mtime >= table.stat().st_mtime:
        print_summary(RESULTS)
        print(f"Figures and report: {page}")
