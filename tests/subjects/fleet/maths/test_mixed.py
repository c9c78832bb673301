import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

from loadlife.subjects.fleet.maths.mixed import MixedPrior, Series, fit_mixed

TIME = np.arange(5.0)
KERNELS = np.array([np.eye(5), np.ones((5, 5)), np.outer(TIME, TIME)])
COLUMNS = np.column_stack([np.ones(5), TIME])


def random_lines(count):
    rng = np.random.default_rng(count)
    values = rng.normal(1, 0.5, (count, 1)) + rng.normal(2, 0.3, (count, 1)) * TIME
    return values + rng.normal(0, 0.2, values.shape)


def fitted(values, log_sds_sd):
    shape = (1, len(values))
    series = Series(
        values[None],
        np.broadcast_to(COLUMNS, (*shape, 5, 2)),
        np.broadcast_to(KERNELS, (*shape, 3, 5, 5)),
        np.zeros((*shape, 5, 5)),
    )
    vague = np.zeros((1, 2)), np.full((1, 2), 1e4)
    sds = np.zeros((1, 3)), np.full((1, 3), log_sds_sd), np.full((1, 3), -9.0)
    return fit_mixed([series], MixedPrior(*vague, *sds))


def test_with_vague_priors_the_fit_is_statsmodels_reml():
    values = random_lines(60)
    fit, columns = fitted(values, 100.0), np.tile(COLUMNS, (60, 1))
    independent = sm.regression.mixed_linear_model.MixedLMParams.from_components(
        np.ones(2), np.eye(2)
    )
    model = sm.MixedLM(values.ravel(), columns, np.repeat(np.arange(60), 5), exog_re=columns)
    peer = model.fit(free=independent)
    assert fit.means[0] == pytest.approx(peer.fe_params, rel=1e-6)
    assert np.sqrt(np.diag(fit.means_covariance[0])) == pytest.approx(peer.bse_fe, rel=0.02)
    peer_sds = np.sqrt([peer.scale, *np.diag(peer.cov_re)])
    assert np.exp(fit.log_sds[0]) == pytest.approx(peer_sds, rel=0.02)


def test_with_few_series_the_fit_is_the_peak_of_the_posterior():
    values = random_lines(3)

    def loss(log_sds):
        covariance = np.kron(np.eye(3), np.tensordot(np.exp(2 * log_sds), KERNELS, 1))
        columns = np.tile(COLUMNS, (3, 1))
        marginal = stats.multivariate_normal(cov=covariance + 1e4 * columns @ columns.T)
        return log_sds @ log_sds / 2 - marginal.logpdf(values.ravel())

    fit, peak = fitted(values, 1.0), optimize.minimize(loss, -np.ones(3), method="Nelder-Mead").x
    errors = np.sqrt(np.diag(fit.log_sds_covariance[0]))
    assert (np.abs(fit.log_sds[0] - peak) < 0.25 * errors).all()
