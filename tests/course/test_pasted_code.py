"""Which points the chapters' own code earns, and that the teaching guide says so.

An answer here calls a chapter's function as it stands there, or repeats a few of its
lines. It may change names, shapes and constants, but no formula.
"""

import ast
import functools
import itertools
import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import qmimo as qm
from tests.course.course_helpers import SOURCES, Notebook
from tools import ROOT

# For each answer that a chapter has anything like, the body of its function.
PASTED = {
    "1-likelihood": {
        "code-probabilities": "return ch(2).rho(bare(thresholds), mean, variance)",
        "histogram-likelihood": """
            edges = ch(2).standard_ends(bare(thresholds), mean, variance)
            return counts @ ch("numerics").log_cell(*edges)""",
        "fisher-information": "return ch(2).fisher(bare(thresholds), mean, variance)",
    },
    "2-exact-inference": {
        "log-joint": """
            p = ch(3).posterior(H, r, adc, noise_var, points)[1]
            return np.log(p).reshape((len(points),) * H.shape[1])""",
        "marginals": """
            X = np.array(list(np.ndindex(log_table.shape)))
            points = range(len(log_table))
            p = special.softmax(log_table.ravel())
            return np.array([p @ (a == X) for a in points]).T""",
        "best-actions": "return probabilities.argmax(axis=1)",
        "bussgang-with-mean": "return y_mean, *ch(3).bussgang(adc, y_var)",
        "affine-estimate": """
            adc = qm.Quantizer.uniform(2, 1.0)
            return ch(3).lmmse(H, r, adc, noise_var)[0]""",
    },
    "3-sum-product": {
        # The chapter's rule looks up a signal; this one spells out a table's index.
        "sum-rule": """
            M, H = len(table), float(len(table)) ** np.arange(table.ndim)[None, ::-1]
            rule = ch(4, X=np.arange(M)).from_antenna
            rho0 = lambda l, s: table.ravel()[s.astype(int)]
            return rule(H, rho0, incoming[None], 0, j)""",
        "symbol-rule": "return ch(4, q0=prior).from_symbol(incoming[:, None], j, 0)",
    },
    "4-detector": {
        "disturbance": """
            mu, C = ch(7).others(H * m, 1), ch(7).others(H**2 * V, 1)
            return mu, C + noise_var[:, None]""",
        "log-messages": """
            mean, root = mu[..., None] + H[..., None] * points, np.sqrt(v)[..., None]
            edges = ((edge[:, None, None] - mean) / root for edge in (low, up))
            return ch("numerics").log_cell(*edges)""",
        "vertical-step": """
            Lambda = np.log(priors) + log_lambda.sum(axis=0)
            pi = special.softmax(Lambda - log_lambda, axis=-1)
            m = pi @ points
            return m, np.sum(pi * (points - m[..., None]) ** 2, axis=-1)""",
        "detect-mixed": """
            adc, prior = converters[0], qm.Prior(points, priors[0])
            r = adc(r)
            return ch(6).bp(H, r, adc, noise_var[0], prior, iterations, damping)""",
    },
    "5-state-evolution": {
        "posterior-mean": "return ch(7).denoise(z, F, np.array([-1, 0, 1]))[0]",
        "squared-error": "return ch(7).mmse(F, np.array([-1, 0, 1]))",
        "antenna-map": """
            return ch(8).J_bar(error / c_x, beta * c_x, noise_var, thresholds)""",
        "error-path": """
            path = [c_x]
            for _ in range(iterations):
                path.append(to_error(to_F(path[-1])))
            return np.array(path)""",
        "largest-load": """
            return np.min([to_F(to_error(F)) / F for F in np.geomspace(1, 50, 300)])""",
        "ternary-threshold": "return ch(10).beta_BP(bits)",
    },
    "6-design-study": {
        "reached-ber": "return ch(10).final_ber(-10 * np.log10(noise_var), bits, beta)",
    },
    "7-channel-estimation": {
        "sign-covariance": "return 2 / np.pi * np.arcsin(correlation)",
        "ladder-estimate": """
            return ch(13).bussgang_lmmse(P, R, noise_var, np.diag(Sigma).mean())""",
        "absorb": """
            adc, r = qm.Quantizer([threshold - p @ mean], [-1, 1]), np.array([[sign]])
            c_h = np.diag(Sigma).mean()
            step, errors = ch(13).ep_estimate(p[:, None], r, adc, noise_var, c_h, 1, 0)
            return mean + step[0], np.diag(errors[0])""",
        "track": """
            R = np.array([[compare(n, 0.0) for n in range(P.shape[1])]])
            estimate, c_h = ch(13).bussgang_lmmse, variances.mean()
            ends = range(1, P.shape[1] + 1)
            rows = [estimate(P[:, :n], R[:, :n], noise_var, c_h) for n in ends]
            return np.array([(h[0], error) for h, error in rows]).swapaxes(0, 1)""",
        "settled-error": "return ch(13).one_gain(gap, noise_var)[1]",
    },
    "8-iterative-decoding": {
        "demap": """
            p = special.softmax(log_rho, axis=1)
            return np.log(p @ (1 - labels) / (p @ labels))""",
        "branch-beliefs": "return special.log_softmax(log_f, axis=(2, 3))",
        "decode-chain": """
            checks = ch(17).make_code(L_det[0].size // 2, np.random.default_rng(0))
            words = [ch(17).decode(checks, word.ravel()) for word in L_det]
            return np.reshape(words, L_det.shape)""",
        "turbo": """
            def detector(L_dec):
                return demap(log_rho, labels, L_dec.reshape(slots.shape)).ravel()
            loop = ch(17, decode=lambda _, L: decoder(L), broken=lambda *_: 1).receive
            rows = list(loop(np.array(slots.size), detector, passes))
            return np.swapaxes(rows, 0, 1)""",
        "transfer-curve": "return ch(17).detector_curve(I_dec, 1.0, 2, 9)",
    },
}
# The few constants that those functions need, by the start of their line.
CONSTANTS = {
    8: ("xi =", "weights ="),
    10: ("xi =", "weight ="),
    13: ("h_grid =", "bell ="),
    17: ("xi =", "weight =", "F_grid =", "z_grid =", "I_grid =", "mmse_grid ="),
}


@functools.cache
def chapter_code(chapter):
    stem = f"{chapter:02}-*" if isinstance(chapter, int) else chapter
    (path,) = (ROOT / "chapters").glob(f"{stem}.ipynb")
    cells = json.loads(path.read_bytes())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    statements = [statement for cell in code for statement in ast.parse(cell).body]
    wanted = [
        each
        for each in statements
        if isinstance(each, ast.FunctionDef)
        or ast.unparse(each).startswith(CONSTANTS.get(chapter, ()))
    ]
    return compile(ast.Module(wanted, []), str(path), "exec")


def ch(chapter, **names):
    """A chapter's functions, with `names` in the place of its own."""
    scope = vars(special) | {"np": np, "qm": qm, "product": itertools.product}
    scope |= {"Phi": special.ndtr, "norm": stats.norm, "binom": stats.binom}
    exec(chapter_code(chapter), scope)
    scope.update(names)
    return SimpleNamespace(**scope)


def earned(name):
    """The points by function, where all other functions are the model's."""
    points = {}
    for answer, body in PASTED[name].items():
        notebook = Notebook(name)
        notebook.names |= {"ch": ch, "bare": lambda t: SimpleNamespace(thresholds=t)}
        first_line = notebook.code[answer].split("\n")[0]
        exec(first_line + body, notebook.names)
        for check in notebook.checks[answer]:
            if notebook.visible(check) is None and notebook.hidden(check) is None:
                function = notebook.functions[answer]
                points[function] = points.get(function, 0) + check.points
    return points


@pytest.mark.parametrize("name", sorted(path.stem for path in SOURCES.glob("*.ipynb")))
def test_the_guide_names_the_points_that_pasted_code_earns(name):
    guide = (ROOT / "teaching" / "README.md").read_text("utf-8")
    section = guide.split("### Which points are a warm-up")[1]
    total, listed = re.search(rf"\| {name[0]} \| (\d+) of \d+ \|(.*)", section).groups()
    claimed = {f: int(n) for f, n in re.findall(r"`(\w+)` \((\d+)\)", listed)}
    assert earned(name) == claimed
    assert sum(claimed.values()) == int(total)
    assert not claimed or name < "7"
