# Snakemake reads this folder on every run of the Snakefile.

# Writes are atomic, so a killed run needs no unlocking or cleaning up.
nolock: true
rerun-incomplete: true
# A job's file name holds a hash of everything else that affects it.
rerun-triggers: [mtime]
scheduler: greedy
quiet: [rules, host, reason]
show-failed-logs: true
