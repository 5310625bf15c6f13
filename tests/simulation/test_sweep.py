import csv
import io
import itertools
import logging
import os
import subprocess
import sys
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import qmimo as qm

LINK = qm.Link(transmit=2, receive=4, snr_db=6, bits=2, prior=qm.qam(4))


def decided(H, r, **known):
    return qm.detect(H, r, method="zf", **known).symbols


def test_a_row_is_what_simulate_gives():
    options = {"vectors": 600, "seed": 4, "min_errors": 60}
    bits = [1, None, [8, 1, 1, 1]]
    table = qm.sweep(LINK, ["ep", decided], bits=bits, snr_db=np.arange(2), **options)
    assert len(table.rows) == 12
    settings = itertools.product(["ep", decided], bits, [0, 1])
    for row, (method, b, snr_db) in zip(table.rows, settings, strict=True):
        r = qm.simulate(LINK.replace(bits=b, snr_db=snr_db), method, **options)
        measured = [r.ber, *r.interval, r.errors, r.vectors, r.converged, r.rate, r.mse]
        assert list(row.values())[3:] == measured
    assert "1×8 + 3×1" in repr(table)
    assert "0x" not in repr(table)


def test_a_result_tells_when_the_method_had_not_converged():
    link = qm.Link(transmit=16, receive=32, snr_db=14, bits=4, prior=qm.qam(4))
    table = qm.sweep(link, "gamp", iterations=[2, 100], vectors=50)
    batch = link.draw(50)
    post = link.detect(batch.H, batch.r, method="gamp", iterations=100)
    assert [row["converged"] for row in table.rows] == [0, post.converged.mean()]
    assert "50 not converged" in repr(table.results[0])
    assert "converged" in repr(table)
    assert "converged" not in repr(qm.sweep(link, "zf", vectors=50))
    assert qm.simulate(link, decided, vectors=5).converged is None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": ["nonsense"]}, "method=nonsense"),
        ({"method": ["blmmse"], "bits": [1, 2]}, "method=blmmse, bits=2"),
        ({"method": ["zf"], "transmit": [2, 5]}, "transmit=5"),
        ({"method": [lambda H, r, **_: r]}, "returned an array of shape"),
        ({"snr_db": [1], "noise_var": [1]}, "not both"),
        ({"snr": [1]}, "cannot sweep snr"),
        ({"bits": []}, "0 of bits"),
        ({"snr_db": range(10**12)}, "1 to 10000"),
        ({"transmit": [10**5], "receive": [10**5]}, r"limit of 2\^27"),
        ({"workers": 0}, "workers must be"),
    ],
)
def test_a_bad_combination_is_refused_before_the_work(settings, cause, tmp_path):
    def first(H, r, **known):
        assert len(r) <= 2
        return np.full((len(r), H.shape[-1]), known["prior"].points[0])

    settings = settings | {"method": [first, *settings.get("method", [])]}
    with pytest.raises(ValueError, match=cause):
        qm.sweep(LINK, checkpoint=tmp_path / "study.json", **settings)
    assert not list(tmp_path.iterdir())


def test_names_stay_text_and_numbers_stay_numbers(tmp_path):
    risky = ["=1+1", "@x", "1-2", "Mar 5", "5-sep", "3 pm", "$5", "TRUE", "NA", "1e3"]
    harmless = ["<b>$\\a$, é", "16-QAM", "decoder", "e", "2 bits"]
    names = [*risky, *harmless, "a;=1+1"]
    table = qm.sweep(LINK, dict.fromkeys(names, "zf"), snr_db=[-1 / 3], vectors=9)
    table.to_csv(tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [r["method"] for r in rows] == [
        *(f"'{name}" for name in risky),
        *harmless,
        "a;'=1+1",
    ]
    assert float(rows[0]["snr_db"]) == -1 / 3
    assert float(rows[0]["high"]) == table.rows[0]["high"]
    assert "<b>" not in table._repr_html_()
    table.plot("snr_db").savefig(io.BytesIO())
    plt.close()


def test_the_plot_puts_each_row_on_its_own_curve():
    table = qm.sweep(LINK, ["zf", "ep"], snr_db=[4, 0], bits=[1, 2, None], vectors=200)
    figure = table.plot()
    (ax,) = figure.axes
    lines = [container.lines[0] for container in ax.containers]
    bers = np.reshape([row["ber"] for row in table.rows], (2, 2, 3))
    drawn = [line.get_ydata().astype(float) for line in lines]
    assert np.array_equal(drawn, bers[:, ::-1].transpose(0, 2, 1).reshape(6, 2))
    assert len({(l.get_color(), str(l._unscaled_dash_pattern)) for l in lines}) == 6
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["ZF", "EP", "1 bit", "2 bits", "unquantized"]
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    plt.close(figure)


def test_every_result_names_its_method():
    assert qm.simulate(LINK, decided, vectors=5).method == "decided"
    need = qm.required_snr(LINK, 0.2, "zf", vectors=50)
    assert need.method == "zf"
    table = qm.sweep(LINK, "zf", vectors=5)
    assert table.rows[0]["method"] == "zf"
    for shown in need, table, table.results[0], table._repr_html_():
        assert "zf" in str(shown)


def test_the_default_is_that_of_detect_and_plain_is_passed_on(monkeypatch):
    def detect(H, r, **options):
        asked.append((options["method"], options.get("plain", False)))
        return qm.detect(H, r, **options)

    asked = []
    monkeypatch.setattr("qmimo.simulation.run.detect", detect)
    assert qm.simulate(LINK, vectors=5).method == "auto"
    qm.simulate(LINK, "ep", plain=True, vectors=5)
    qm.sweep(LINK, "ep", plain=[False, True], vectors=5)
    assert asked[:2] == [("auto", False), ("ep", True)]
    assert asked[-2:] == [("ep", False), ("ep", True)]
    assert "plain" in repr(qm.sweep(LINK, "ep", plain=True, vectors=2))
    assert "plain ep" in repr(qm.required_snr(LINK, 0.2, "ep", plain=True, vectors=20))


@pytest.mark.parametrize("workers", [1, 2])
def test_samples_that_contradict_the_model_warn_once(workers, capfd):
    def unaware(H, r, quantizer, **known):
        return qm.detect(H, r, **known)

    link = LINK.replace(receive=32, snr_db=30, bits=1, prior=qm.qam(16))
    with pytest.warns(match="explain the samples") as caught:
        qm.sweep(link, unaware, snr_db=[30, 35], vectors=260, workers=workers)
    assert [warning.filename for warning in caught] == [__file__]
    assert capfd.readouterr().err == ""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ofdm", [{}, {"taps": 2, "tones": 16}])
def test_an_estimated_channel_is_no_contradiction(ofdm):
    link = LINK.replace(receive=32, pilots=2, prior=qm.qam(16), **ofdm)
    qm.sweep(link, bits=[1, 3, None], snr_db=[10, 40], vectors=8)


def test_rows_hold_what_is_printed_and_no_setting_is_missing(tmp_path):
    priors = [qm.qam(16), qm.psk(16), qm.gaussian(complex=True)]
    table = qm.sweep(LINK, "zf", prior=priors, bits=[1, None], pilots=[None], vectors=5)
    table.to_csv(tmp_path / "t.csv")
    with open(tmp_path / "t.csv", newline="") as file:
        written = list(csv.DictReader(file))
    assert "mse" in repr(table)
    assert {*repr(table).split("\n")[0].split()} <= {*table.rows[0]} == {*written[0]}
    assert [float(r["mse"]) for r in written] == [r.mse for r in table.results]
    for rows in table.rows, written:
        assert [r["prior"] for r in rows[:4:2]] == ["16-QAM", "16-PSK"]
        assert [float(r["bits"]) for r in rows[:2]] == [1, np.inf]
        assert rows[0]["pilots"] == "known channel"
    assert LINK.replace(bits=table.rows[1]["bits"]).quantizer is None
    plt.close(figure := table.plot())
    assert figure.axes[0].get_ylabel() == "mean squared error"


def test_a_function_may_return_llrs_alone():
    def soft(H, r, **known):
        return SimpleNamespace(llr=qm.detect(H, r, method="zf", **known).llr)

    own, named = (qm.simulate(LINK, m, vectors=200) for m in (soft, "zf"))
    assert (own.errors, own.rate) == (named.errors, named.rate)
    assert own.symbol_errors == named.symbol_errors > 0


def test_a_function_gets_only_the_options_that_it_takes():
    def fixed(H, r, quantizer, noise_var, prior):
        return decided(H, r, quantizer=quantizer, noise_var=noise_var, prior=prior)

    def iterative(H, r, **known):
        return qm.detect(H, r, method="gamp", **known)

    table = qm.sweep(LINK, [fixed, iterative, "gamp"], iterations=[1, 5], vectors=50)
    mse = [row["mse"] for row in table.rows]
    assert mse[0] == mse[1] and mse[2:4] == mse[4:] and mse[2] != mse[3]


@pytest.mark.parametrize("own_axes", [False, True])
def test_a_plot_fits_one_column_in_the_callers_font(own_axes):
    table = qm.sweep(
        LINK, ["zf", "ep"], snr_db=[0, 4], bits=[1, 2, 3], damping=[0, 0.5], vectors=20
    )
    with plt.rc_context({"figure.figsize": (3.5, 2.8), "font.size": 8}):
        given = plt.subplots(layout="constrained")[1] if own_axes else None
        plt.close(figure := table.plot(ax=given))
        figure.draw_without_rendering()
    (ax,) = figure.axes
    legend = ax.get_legend()
    assert figure.get_figwidth() == 3.5
    texts = [ax.xaxis.label, *ax.get_yticklabels(), *legend.get_texts()]
    assert {text.get_fontsize() for text in texts} == {8}
    box = legend.get_window_extent()
    assert figure.bbox.x0 <= box.x0 and box.y1 <= figure.bbox.y1
    assert box.y0 >= ax.bbox.y1 - 1 and ax.bbox.height > 0.55 * figure.bbox.height
    curves, labels = ax.get_legend_handles_labels()
    assert labels[0] == "ZF, 1 bit, damping: 0"
    lines = [curve.lines[0] for curve in curves]
    assert (
        len({(l.get_color(), l.get_linestyle(), l.get_marker()) for l in lines}) == 12
    )


def test_the_axis_stays_near_the_points_unless_the_caller_sets_it():
    link = qm.Link(transmit=8, receive=32, snr_db=0)
    table = qm.sweep(link, "zf", snr_db=[0, 30], vectors=20)
    free, fixed = plt.subplots(2)[1]
    fixed.set(yscale="log", ylim=(1e-9, 1))
    for ax in free, fixed:
        table.plot(ax=ax, theory=True).draw_without_rendering()
    plt.close()
    assert 1e-4 < free.get_ylim()[0] < table.rows[1]["high"]
    assert fixed.get_ylim() == (1e-9, 1)


def test_the_callers_logarithmic_axis_stays():
    ax = plt.subplots(subplot_kw={"xscale": "log"})[1]
    plt.close(qm.sweep(LINK, "zf", receive=[4, 8, 16], vectors=5).plot(ax=ax))
    assert ax.get_xscale() == "log"


def test_state_evolution_passes_through_the_points_of_a_large_link():
    link = qm.Link(transmit=64, receive=128, snr_db=0)
    table = qm.sweep(link, "gamp", bits=[1, 3], snr_db=[0, 4], vectors=100)
    plt.close(figure := table.plot(theory=True))
    bands = [line for line in figure.axes[0].lines if "evolution" in line.get_label()]
    predicted = [band.get_ydata()[end] for band in bands for end in (0, -1)]
    for row, ber in zip(table.rows, predicted, strict=True):
        assert abs(row["ber"] - ber) < row["high"] - row["low"]  # four standard errors


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"pilots": 2}, {"theory": True}, "random flat channels"),
        ({"channel": np.eye(2)}, {"theory": True}, "random flat channels"),
        ({}, {"y": "bler"}, "y must be one of ber, mse, rate"),
        ({}, {"x": "bits"}, "x must be one of"),
    ],
)
def test_a_plot_that_would_mislead_is_refused(change, options, cause):
    table = qm.sweep(LINK.replace(**change), "zf", snr_db=[0, 1], vectors=2)
    with pytest.raises(ValueError, match=cause):
        table.plot(**options)


STUDY = """
import os, numpy as np, qmimo as qm, threadpoolctl
def mine(H, r, **known):
    assert {lib["num_threads"] for lib in threadpoolctl.threadpool_info()} <= {1}
    assert (os.getpid() != parent) == pooled
    return qm.detect(H, r, method="ep", **known)
parent, results = os.getpid(), []
link = qm.Link(channel=np.random.default_rng(0).normal(size=(70, 4, 2)), snr_db=3)
for pooled, workers in (False, 1), (True, -1):
    table = qm.sweep(link, mine, bits=[1, 3], min_errors=200, workers=workers)
    results.append([(r.vectors, r.errors, r.mse) for r in table.results])
assert results[0] == results[1]
"""


def test_workers_need_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(STUDY)
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2", "QMIMO_PROGRESS": "0"}
    command = [sys.executable, tmp_path / "study.py"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_notebook_has_workers_and_shows_each_plot_once():
    last = "import matplotlib.pyplot as plt; plt.plot([1]);"
    cells = [STUDY, "table.plot()", "figure = table.plot()", last, "table"]
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(book).execute(
        env={k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
    )
    kinds = [[k for o in c.outputs for k in o.get("data", {})] for c in book.cells]
    assert [k.count("image/png") for k in kinds] == [0, 1, 1, 1, 0]
    assert "text/html" in kinds[-1]


def test_an_early_stop_on_dask_cancels_nothing(caplog):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **local) as cluster, Client(cluster) as client:
        executor, futures = client.get_executor(), []
        submit = executor.submit
        executor.submit = lambda job: futures.append(submit(job)) or futures[-1]
        qm.sweep(LINK, "zf", snr_db=range(8), min_errors=1, executor=executor)
        assert all(f.done() and not f.cancelled() for f in futures)
    assert not [r for r in caplog.records if r.levelno >= logging.ERROR]


def test_the_standard_replace_builds_the_link_anew():
    fresh = qm.Link(transmit=2, receive=4, noise_var=10, bits=2, prior=qm.qam(4))
    copied = type(LINK).__replace__(LINK, noise_var=10)  # what copy.replace calls
    assert np.array_equal(copied.quantizer.levels, fresh.quantizer.levels)


def test_the_usual_alphabets_go_by_their_names():
    skewed = qm.Prior([1, -1], [0.9, 0.1], [[0], [1]])
    priors = [qm.bpsk(), qm.pam(4), qm.qam(16), qm.psk(8), skewed]
    table = qm.sweep(LINK, "zf", prior=priors, vectors=5)
    ax = plt.figure().subfigures().subplots()
    plt.close(table.plot(ax=ax))
    ticks = [text.get_text() for text in ax.get_xticklabels()]
    assert ticks == ["BPSK", "4-PAM", "16-QAM", "8-PSK", repr(skewed)]
