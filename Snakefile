"""A config -> seeded problems -> timings -> one table -> figures."""

import shlex
import sys

from snakemake.utils import min_version

from arrowbench.planning import installs
from arrowbench.workflow import snakefile

min_version("9")

PLAN = snakefile.prepare(
    workflow.config_settings.configfiles,
    workflow.config_settings.config,
    starting=snakefile.is_starting(workflow),
)
RESULTS, WORK, LOGS = PLAN.results, PLAN.work, PLAN.logs
TIMINGS = [WORK / "timings" / f"{job}.json" for job in PLAN.jobs]
# `exec` makes a step Snakemake's own child, so that it dies with Snakemake.
STEP = f"exec {shlex.quote(sys.executable)} -P -m arrowbench.workflow.steps --log"


localrules:
    all,
    install,
    structure,
    collect,
    table,
    publish,


rule all:
    input:
        PLAN.figures / "report.html",
        # Named here so that any of them is made again if it is missing.
        PLAN.collected,
        TIMINGS,


rule install:
    output:
        installs.ROOT / "{key}" / installs.RECORD,
    log:
        LOGS / "install_{key}.log",
    params:
        requirements=lambda wildcards: PLAN.requirements[wildcards.key],
    shell:
        "{STEP} {log:q} install {installs.ROOT}/{wildcards.key} {params.requirements:q}"


rule time_case:
    input:
        lambda wildcards: PLAN.jobs[wildcards.job].install_records,
    output:
        WORK / "timings" / "{job}.json",
    log:
        LOGS / "{job}.log",
    # On one machine a timing job takes every core, so that nothing is started beside it.
    threads: lambda wildcards: workflow.cores if workflow.local_exec else PLAN.jobs[wildcards.job].threads
    shell:
        "{STEP} {log:q} time_case {WORK:q}/problems/{wildcards.job:q}.json {output:q} {log:q}"


rule structure:
    output:
        PLAN.found_structure,
    log:
        LOGS / "structure.log",
    shell:
        "{STEP} {log:q} structure {WORK:q}/structure.json {output:q}"


# Snakemake deletes a rule's outputs before it runs, so a marker stands for the table.
rule collect:
    input:
        TIMINGS,
        rules.structure.output,
    output:
        PLAN.collected,
    log:
        LOGS / "collect.log",
    shell:
        "{STEP} {log:q} collect {WORK:q}/plan.json"


# Only for naming the table's files as targets.
rule table:
    input:
        rules.collect.output,
    output:
        [update(RESULTS / name) for name in ("runs.csv", "environment.json", "structure.json")],
    shell:
        "true"


rule publish:
    input:
        rules.collect.output,
        snakefile.drawing_code(),
    output:
        PLAN.figures / "report.html",
    log:
        LOGS / "publish.log",
    shell:
        "{STEP} {log:q} publish {RESULTS:q} {PLAN.figures:q}"


onstart:
    snakefile.on_start(PLAN, workflow)


onsuccess:
    snakefile.on_success(PLAN)


onerror:
    snakefile.on_error(PLAN)
