"""Every number of `auto` that was chosen by its scores. Those from papers, and numerical guards, are not here.

Each group names the benchmark that set it: a track of benchmarks/field.py, or another script in that folder.
Lengths are in the unit cube, or else in radii of the trust region. A weight is a share of the evaluations, with
DIRECT's as 1. A delay or a count "per variable" is multiplied by n.
"""

from dataclasses import dataclass

from direct_cli.numerics.regression import Prior


@dataclass(frozen=True)
class Tuning:
    # Which search gets the next evaluation. Set on digits6 and scores.py.
    leader_weight: float = 100.0  # of a local search that has found the best point
    restart_weight: float = 3.0
    small_diameter: float = 1e-3  # a trust region's weight falls once it is smaller than this
    direct_delay: float = 0.3  # per variable, as are the next three
    restart_delay: float = 0.3
    cma_delay: float = 0.5
    separable_delay: float = 0.1
    direct_margin: float = 0.1  # DIRECT's ε, as a share of the way from the best value to its own lower quartile

    # Where local searches start, and when they are dropped. Set on digits6 and scores.py.
    first_radius: float = 0.25
    restart_radius: float = 0.1  # at most; it is also at most a third of the way to a better point
    polish_radius: float = 0.02  # around a new best point, once a minimum is known
    same_basin: float = 0.02  # by the max norm
    hopeless_gain: float = 0.1  # a search is dropped when it gains less than this share of its way to the best value

    # The time spent on models, counted in fits of one output to a few points. Set on campaigns.py and costs.py.
    fits_per_variable: float = 300.0
    fits_per_evaluation: float = 0.02
    constrained_fit_cost: float = 4.0
    piecewise_fit_cost: float = 1.5  # for each output
    most_axes: int = 100  # of one trust region; beyond this, each moves half as many, chosen at random
    most_for_bfgs: int = 1000  # variables
    most_for_cma: int = 200  # variables

    # The models of the outputs. Set on digits6, jitter and wide; the logarithms on designs and cutest5.
    prior: Prior = Prior(  # noqa: RUF009 (it is a tuple)
        isotropic=0.05,
        cross_terms=1e-4,
        diagonal_price=4.0,
        noise_price=4.0,
        remainder_price=0.5,
        unexplained_cubic=0.03,
        unexplained_quadratic=(1e-3, 1e-2),
    )
    grid_reach: int = 2  # the levels of noise or remainder by which a fit may differ from the last
    points_per_coefficient: float = 1.5
    most_fitted_points: int = 200
    most_for_logarithms: int = 300  # outputs
    log_output_price: float = 4.0  # what each scale adds to minus twice the log-likelihood
    log_variable_price: float = 1.0

    # The radius of a trust region. Set on digits6 and digits4; the noise on jitter and scatter.
    poor_ratio: float = 0.1  # of the gain to the predicted gain
    good_ratio: float = 0.7
    shrink: float = 0.5  # after a poor step
    shrink_without_step: float = 0.2
    shrink_after_probe: float = 0.95
    least_cover: float = 0.01  # how well the points must span each direction before the radius shrinks
    cover_reach: float = 4.0  # the radii within which points count for that
    noise_share: float = 0.5  # a predicted gain below this share of the noise is lost in it
    noise_radius: float = 1e-3  # in a wider region the noise counts for less, as it may be detail that the models miss
    noise_patience: float = 3.0  # shrinkings in a row with a gain that was lost in the noise

    # The shape of a trust region. Set on digits6 and wide.
    stretch_rate: float = 0.2  # the power of the curvatures by which one step stretches it
    few_variables: int = 5  # in more, that rate falls as 1/n²
    diagonal_stretch_rate: float = 0.1  # the least rate, if the Hessian is diagonal
    outlier_log_curvature: float = 1.5  # a curvature stands out if its logarithm is this far above the median
    outlier_rate: float = 0.3  # the power by which it then shortens its axis
    flat_curvature: float = 0.3  # a curvature below this share of the slope counts for little
    most_stretch: float = 1e4  # the ratio of the longest axis to the shortest

    # Steps with a goal or limits. Set on cutest5, constrained6 and field_simulators.py.
    least_cover_with_limits: float = 0.2
    error_margin: float = 0.5  # a step stays inside a limit by this share of the model's latest error
    widest_margin: float = 0.1  # in radii
    miss_penalty: float = 3.0  # for missing a limit by one radius, with the gain of such a step as 1
    most_detour: float = 0.3  # a step that misses the limits by more than this share of its length is rejected

    # Outputs that are the greatest of several pieces. Set on creased and field_simulators.py.
    most_pieces: int = 4
    piece_price: float = 0.5  # of a coefficient, as a share of that in Schwarz's criterion
    most_piecewise_outputs: int = 3
    useless_per_pause: int = 20  # after each so many useless fits in a row, one more is skipped between two
    most_for_pieces: int = 30  # outputs of the problem
    record_rate: float = 0.2  # the weight of the latest prediction in the record of a piecewise model
    least_record: float = -0.1  # at which it is still used

    # Failed points. Set on brink.
    failure_reach: float = 3.0  # the radii within which failed points are parted from the others by a plane
    failure_plane_place: float = 0.3  # from the last point with a value towards the first that failed
    shrink_at_failure: float = 0.8

    # Several workers. Set on field_workers.py.
    pending_per_axis: float = 1.5
    step_radii: tuple[float, ...] = (1.0, 2.5, 0.4)  # of the steps that are tried on one model
    sample_distance: float = 0.5  # of further points from a pending step, as a share of its length

    # Integers and choices. Set on mixint.
    discrete_weight: float = 10.0
    named_choice_weight: float = 30.0
    discrete_diameter: float = 1e-2  # of the trust region at the best point, below which the moves begin
    discrete_radius: float = 0.05  # of the search of the real variables after a move
    lattice_reach: float = 1.5  # the radii that a step may go, to reach whole values
    lattice_spacing: float = 0.2  # the radii that it keeps from known points

    # When BFGS takes over from a trust region, if the values are exact. Set on exact and scores.py.
    handover_radius: float = 3e-3
    handover_per_variable: int = 12  # evaluations that the region must also have had
    handover_latest: int = 300  # evaluations

    # CMA-ES. Set on digits6 and scatter at 100·n, and scores.py.
    cma_sigma: float = 0.2
    cma_least_weight: float = 0.05
    cma_full_weight: float = 4.0
    cma_full_after: float = 35.0  # evaluations per variable
    cma_leader_weight: float = 30.0
    cma_repeat_factor: float = 0.2  # on its weight, for each run that ends in a known minimum
    cma_hopeless_spread: float = 0.02  # as hopeless_gain, for the spread of its latest best values
    cma_trusted_tau: float = 0.85  # Kendall's τ at which the surrogate may rank points that were not evaluated
    cma_most_doublings: int = 6

    # Coordinate search. Set on digits6 and scores.py.
    coordinate_weight: float = 0.6
    coordinate_delay: float = 10.0  # per variable
    coordinate_steps: int = 20  # along each axis in one sweep
    separable_error: float = 2e-3  # that rounding and jitter may leave in a sum of changes, as a share of them
    separable_steps: int = 5
    separable_sweeps: int = 20  # at most
    separable_patience: int = 2  # sweeps with no gain
    parabola_gain: float = 1e-3  # the least for which a parabola is followed, as a share of the median height
    interval_depth: float = 0.03  # how far below the best value, in that unit, an interval is asked to reach

    @property
    def kinked_prior(self) -> Prior:
        """An isotropic or a diagonal Hessian would spread a kink's curvature to other directions. Set on creased."""
        return self.prior._replace(isotropic=0, diagonal_price=1e9)


TUNING = Tuning()
