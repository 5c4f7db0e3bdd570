# For `arrowbench compare` and `arrowbench track`: a few sizes of each family, in about a minute.
# The peers need no private install, and discount the machine's drift between two runs.
instances: 40

solvers: [arrow, piqp_multistage, piqp_sparse]

problems:
  - {family: spring_mass, M: [2, 5, 10, 20]}
  - {family: input_coupled, M: [4, 12]}
  - {family: scenario, M: [3, 8], Ns: 5}
