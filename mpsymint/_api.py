"""The public names, for type checkers. At run time `mpsymint` loads each from its module on first use."""

from mpsymint.errors import ComputationError, InputError, MpsymintWarning
from mpsymint.ground_truth import exact_map, tangent_map, true_flow
from mpsymint.integrator.computation import NotReached
from mpsymint.integrator.run import integrate, stream
from mpsymint.readers.system_file import load_system
from mpsymint.records.trajectory_file import load_trajectory, save_trajectory
from mpsymint.results.orbits import kepler_flow, orbital_elements
from mpsymint.results.state import State
from mpsymint.results.trajectory import Trajectory
from mpsymint.schemes.custom import custom_scheme
from mpsymint.schemes.names import compose, scheme
from mpsymint.schemes.scheme import Scheme
from mpsymint.studies.choice.choose import choose
from mpsymint.studies.figures import figures
from mpsymint.studies.lyapunov import lyapunov
from mpsymint.studies.remainder import remainder
from mpsymint.studies.roundoff import roundoff
from mpsymint.studies.slopes import slopes
from mpsymint.systems.formulas.hamiltonian import Hamiltonian
from mpsymint.systems.formulas.ode import ODE
from mpsymint.systems.nbody.body import Body
from mpsymint.systems.nbody.forces.oblateness import Oblateness
from mpsymint.systems.nbody.forces.potential import Potential
from mpsymint.systems.nbody.forces.relativity import Relativity
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.splitting import Splitting
from mpsymint.validation.validate import validate

__all__ = [
    "ODE",
    "Body",
    "ComputationError",
    "Hamiltonian",
    "InputError",
    "MpsymintWarning",
    "NBody",
    "NotReached",
    "Oblateness",
    "Pendulum",
    "Potential",
    "Relativity",
    "Scheme",
    "Splitting",
    "State",
    "Trajectory",
    "choose",
    "compose",
    "custom_scheme",
    "exact_map",
    "figures",
    "integrate",
    "kepler_flow",
    "load_system",
    "load_trajectory",
    "lyapunov",
    "orbital_elements",
    "remainder",
    "roundoff",
    "save_trajectory",
    "scheme",
    "slopes",
    "stream",
    "tangent_map",
    "true_flow",
    "validate",
]
