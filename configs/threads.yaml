# Two threads against one. The first two sizes are small enough to stay on one thread.
instances: 30

solvers:
  - arrow
  - {solver: arrow_threads2, variant_of: arrow}

problems:
  - {family: spring_mass, M: [2, 10, 30, 50, 70]}
  - {family: input_coupled, M: 30}
  - {family: scenario, M: 30, Ns: [5, 10]}
