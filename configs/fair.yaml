# The paper's three families at equal measured error, against each rival at its best.
# ARROWBENCH_HPIPM may name a folder with another build of HPIPM, which hpipm_best then tries too.
accuracy: 1.0e-6
replays: 3
instances: 20
time_budget: 1

solvers: [arrow, hpipm_best, piqp_multistage, piqp_sparse, daqp, osqp_unscaled, qpalm_unscaled]

# A solver is left out from the size at which it is several times slower than the best rival.
problems:
  - {group: &chains chains of masses, family: spring_mass, M: [2, 4, 10]}
  - group: *chains
    family: spring_mass
    M: [20, 30]
    solvers: &medium [arrow, hpipm_best, piqp_multistage, piqp_sparse, daqp]
  # Here an exact solution takes up to two seconds.
  - &big
    group: *chains
    family: spring_mass
    M: [50, 70]
    instances: 10
    tuning_instances: 10
    solvers: [arrow, hpipm_best, piqp_multistage]

  - group: &coupled coupled inputs and scenario trees
    family: input_coupled
    M: [2, 4, 10, 20]
    solvers: *medium
  - {<<: *big, group: *coupled, family: input_coupled, M: 50}
  - {group: *coupled, family: scenario, M: [2, 5], Ns: [5, 15], solvers: *medium}
  - {<<: *big, group: *coupled, family: scenario, M: [10, 20], Ns: [5, 15]}
