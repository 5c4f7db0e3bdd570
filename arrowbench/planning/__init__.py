"""From a config to cases and jobs, with the catalogue of solvers, plug-ins and installs."""
