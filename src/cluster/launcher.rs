//! What mpirun or srun has told this process through its environment. Reading that needs no MPI.

/// This process's place among the tasks that were started together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Launch {
    pub rank: usize,
    /// `None` if a launcher gives a rank, but leaves it to MPI to tell the number of tasks.
    pub tasks: Option<usize>,
    /// Whether the launcher lets the tasks reach each other. A bare `srun` may not.
    offers_mpi: bool,
}

impl Launch {
    /// A process that takes no notice of any launcher.
    pub const ALONE: Self = Self { rank: 0, tasks: Some(1), offers_mpi: false };

    pub fn from_environment() -> Self {
        Self::from_variables(|name| std::env::var(name).ok())
    }

    /// mpirun's variables come before Slurm's, which a process inherits from the step that mpirun was called in.
    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Self {
        let first = |names: &[&str]| names.iter().find_map(|name| variable(name)?.parse::<usize>().ok());
        let offers_mpi = first(&["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"]).is_some();
        let other_launcher = variable("PMIX_NAMESPACE").is_some_and(|name| !name.starts_with("slurm"));
        let step_tasks = first(&["SLURM_STEP_NUM_TASKS"]).filter(|_| !other_launcher);
        let tasks = first(&["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]).or(step_tasks);
        if tasks.is_none() && !offers_mpi {
            return Self::ALONE;
        }
        let rank = first(&["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"]).unwrap_or(0);
        Self { rank, tasks, offers_mpi }
    }

    /// A launcher's task can start MPI only once, so a task that has nobody to talk to leaves it alone.
    pub(super) fn needs_mpi(self) -> bool {
        self.offers_mpi && self.tasks != Some(1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn launch(variables: &str) -> Launch {
        let pairs = || variables.split_whitespace().filter_map(|pair| pair.split_once('='));
        Launch::from_variables(|name| pairs().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned()))
    }

    #[test]
    fn mpi_is_started_only_where_there_may_be_other_tasks() {
        for (variables, needs_mpi) in [
            ("SLURM_NTASKS=8 SLURM_PROCID=0", false),
            ("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0 SLURM_STEP_NUM_TASKS=4", false),
            ("PMIX_RANK=0 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_STEP_NUM_TASKS=1", false),
            ("PMI_RANK=0 PMI_SIZE=1", false),
            ("PMIX_RANK=1 PMIX_NAMESPACE=slurm.pmix.7.0 SLURM_STEP_NUM_TASKS=2", true),
            ("OMPI_COMM_WORLD_SIZE=4 SLURM_STEP_NUM_TASKS=1", true),
            ("PMIX_RANK=0 PMIX_NAMESPACE=prterun-node-1 SLURM_STEP_NUM_TASKS=1", true),
        ] {
            assert_eq!(launch(variables).needs_mpi(), needs_mpi, "{variables}");
        }
    }
}
