# Whether the gains hold away from the paper's grid. See also setup_time and peak_memory.
instances: 20
time_budget: 0.7

solvers:
  - arrow
  - {solver: arrow_given, variant_of: arrow}
  - {solver: arrow_threads2, variant_of: arrow}
  - piqp_sparse
  - piqp_multistage
  - hpipm_speed

problems:
  # Sizes and horizons off the grid
  - {family: spring_mass, M: 7, N: 23}
  - {family: spring_mass, M: 33, N: 11}
  - {family: input_coupled, M: 13, N: 37}
  - {family: scenario, M: 7, N: 12, Ns: 7}
  # Other dynamics at each stage, and the variables in a random order
  - {family: spring_mass, M: 20}
  - {family: spring_mass, M: 20, time_varying: true}
  - {family: spring_mass, M: 20, shuffled: true, solvers: [arrow, piqp_sparse, piqp_multistage]}
  # The scenarios of the authors' scripts
  - {family: scenario, M: 10, Ns: 10, even_springs: true, input_coupling: true}
  # Growth in N and Ns
  - family: spring_mass
    M: 10
    N: [15, 1500]
    solvers: &structured [arrow, arrow_threads2, piqp_multistage, hpipm_speed]
  - {family: scenario, M: 5, Ns: [10, 200], solvers: *structured}
  # Two threads
  - {family: spring_mass, M: [2, 30, 70], solvers: *structured}
  - {family: scenario, M: 30, Ns: 10, solvers: *structured}
