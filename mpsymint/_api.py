"""The one list of the public names. `mpsymint` loads each from its module on first use."""

from mpsymint.errors import (
    ComputationError as ComputationError,
    InputError as InputError,
    MpsymintWarning as MpsymintWarning,
)
from mpsymint.ground_truth import exact_map as exact_map, tangent_map as tangent_map, true_flow as true_flow
from mpsymint.integrator.computation import NotReached as NotReached
from mpsymint.integrator.run import integrate as integrate, stream as stream
from mpsymint.periodic.search import periodic_orbit as periodic_orbit
from mpsymint.readers.system_file import load_system as load_system
from mpsymint.records.trajectory_file import (
    load_trajectory as load_trajectory,
    save_trajectory as save_trajectory,
)
from mpsymint.results.orbits import kepler_flow as kepler_flow, orbital_elements as orbital_elements
from mpsymint.results.state import State as State
from mpsymint.results.trajectory import Trajectory as Trajectory
from mpsymint.schemes.custom import custom_scheme as custom_scheme
from mpsymint.schemes.names import compose as compose, scheme as scheme
from mpsymint.schemes.scheme import Scheme as Scheme
from mpsymint.sensitivity.derivatives import derivatives as derivatives
from mpsymint.studies.choice.choose import choose as choose
from mpsymint.studies.figures import figures as figures
from mpsymint.studies.lyapunov import lyapunov as lyapunov
from mpsymint.studies.remainder import remainder as remainder
from mpsymint.studies.roundoff import roundoff as roundoff
from mpsymint.studies.slopes import slopes as slopes
from mpsymint.systems.formulas.hamiltonian import Hamiltonian as Hamiltonian
from mpsymint.systems.formulas.ode import ODE as ODE
from mpsymint.systems.nbody.body import Body as Body
from mpsymint.systems.nbody.forces.acceleration import Acceleration as Acceleration
from mpsymint.systems.nbody.forces.oblateness import Oblateness as Oblateness
from mpsymint.systems.nbody.forces.post_newtonian import PostNewtonian as PostNewtonian
from mpsymint.systems.nbody.forces.potential import Potential as Potential
from mpsymint.systems.nbody.forces.relativity import Relativity as Relativity
from mpsymint.systems.nbody.system import NBody as NBody
from mpsymint.systems.pendulum import Pendulum as Pendulum
from mpsymint.systems.splitting import Splitting as Splitting
from mpsymint.validation.validate import validate as validate
