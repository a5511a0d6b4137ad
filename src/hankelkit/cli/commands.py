"""The commands."""

from functools import partial
from typing import Annotated, Any

import pandas as pd
import typer
from typer import Option

import hankelkit as hk
from hankelkit import _checks
from hankelkit._types import Data
from hankelkit.cli.console import working
from hankelkit.cli.job import Answer, Job, with_job
from hankelkit.verbs.result import Result

app = typer.Typer(
    help="Denoise, decompose, fill and forecast time series. Data goes to standard output as CSV.\n\n"
    "Example: hankelkit forecast sales.csv --horizon 12 --plot sales.png",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help"]},
)

Horizon = Annotated[int, Option(help="How many steps ahead.", show_default=False)]
Seasons = Annotated[
    list[float] | None, Option(help="Samples per season; 1 for none. May be repeated. Found by default.")
]
Levels = Annotated[
    list[float] | None,
    Option(help="An interval's coverage in percent. May be repeated. 80 and 95 by default."),
]
Method = Annotated[str, Option(help="auto, pinned, lowrank, recurrent, vector or nuclear.")]
Rank = Annotated[int | None, Option(help="1 for a level, 2 for a line or for each cycle. Chosen by default.")]
Window = Annotated[int | None, Option(help="Rows of the Hankel matrix. Chosen by default.")]


def run(arguments: list[str]) -> int:
    command = typer.main.get_command(app)
    try:
        with command.make_context("hankelkit", arguments or ["--help"]) as context:
            command.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except Exception as error:
        if hasattr(error, "format_message"):  # a usage error; its class depends on Typer's version
            raise hk.InputError(f"{error.format_message().rstrip('.')}; see --help") from None
        raise
    return 0


def _version(wanted: bool) -> None:
    if wanted:
        print(f"hankelkit {hk.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _line(result: Result, *keys: str) -> str:
    facts = result._facts()
    return "; ".join(f"{key}: {facts[key]}" for key in keys if key in facts)


def _panel(name: str, result: object, height: float = 3.6) -> Any:
    from hankelkit.plot._files import Panel

    return Panel(partial(getattr(hk.plot, name), result), height)


def _timed(table: Data, series: Data) -> Data:
    return table.rename_axis(series.index.name or "time")


@app.command()
@with_job
def forecast(
    job: Job,
    horizon: Horizon,
    season_length: Seasons = None,
    level: Levels = None,
    method: Method = "auto",
    window: Window = None,
    rank: Rank = None,
) -> None:
    """Continue a series, with prediction intervals.

    Example: hankelkit forecast co2.csv --horizon 104 --plot co2.png
    """

    def work(series: Data) -> Answer:
        result = hk.forecast(
            series,
            horizon,
            season_length=season_length or None,
            level=level or (80, 95),
            method=method,
            window=window,
            rank=rank,
        )
        summary = _line(result, "model", "window", "rank", "seasons", "outliers set aside")
        return Answer(_timed(result.to_frame(), series), summary, lambda: [_panel("forecast", result)])

    job.run("forecasting", work)


@app.command()
@with_job
def denoise(job: Job, rank: Rank = None, window: Window = None) -> None:
    """Replace a series by the nearest sum of trends and damped cycles.

    Example: hankelkit denoise signal.csv --rank 4 --output clean.csv
    """

    def work(series: Data) -> Answer:
        fit = hk.approximate(series, rank, window=window)
        table = pd.DataFrame({"denoised": fit.values, "residual": fit.residuals})
        return Answer(
            _timed(table, series),
            _line(fit, "rank", "method", "cost"),
            lambda: [_panel("fit", fit), _panel("residuals", fit, 1.8)],
        )

    job.run("denoising", work)


@app.command()
@with_job
def decompose(job: Job, window: Window = None, rank: Rank = None) -> None:
    """Split a series into trend, cycles and residual, which add up to it.

    Example: hankelkit decompose sales.xlsx --column revenue --plot parts.png
    """

    def work(series: Data) -> Answer:
        result = hk.decompose(series, window, n_components=None if rank is None else max(rank, 1))
        table = result.parts(rank)
        return Answer(
            _timed(table, series),
            _line(result, "window", "gaps"),
            lambda: [_panel("parts", table, 0.6 + 1.2 * table.shape[1])],
        )

    job.run("decomposing", work)


@app.command()
@with_job
def fill(
    job: Job,
    rank: Rank = None,
    window: Window = None,
    method: Annotated[str, Option(help="auto, iterative, sequential or simultaneous.")] = "auto",
) -> None:
    """Fill the gaps, and flag the values that were filled.

    Example: hankelkit fill sensor.csv --missing -1 --output whole.csv
    """

    def work(series: Data) -> Answer:
        fit = hk.fill(series, rank=rank, window=window, method=method)
        name = series.name if job.reading.id_name or len(job.reading.columns) == 1 else "value"
        table = pd.concat([fit.values.rename(name), fit.filled.rename("filled")], axis=1)
        return Answer(
            _timed(table, series),
            _line(fit, "method", "window", "rank", "validation error"),
            lambda: [_panel("filled", fit)],
        )

    job.run("filling", work)


@app.command()
@with_job
def modes(
    job: Job,
    rank: Rank = None,
    dt: Annotated[float | None, Option(help="The sampling step. From the time column by default.")] = None,
) -> None:
    """List the cycles: frequency, period, damping, amplitude and phase, with standard errors.

    Example: hankelkit modes vibration.txt --dt 0.001
    """

    def work(series: Data) -> Answer:
        fit = hk.approximate(series, rank, norm=hk.norms.AR())
        table = fit.modes(dt)
        unit = f"; times in {table.attrs['unit']}s" if table.attrs["unit"] else ""
        return Answer(
            table.set_index("kind"),
            _line(fit, "rank", "norm") + unit,
            lambda: [_panel("fit", fit), _panel("roots", fit)],
        )

    job.run("finding modes", work)


@app.command()
@with_job
def backtest(
    job: Job,
    horizon: Horizon,
    season_length: Seasons = None,
    level: Levels = None,
    method: Method = "auto",
    folds: Annotated[int | None, Option(help="How many past origins. Up to 5 by default.")] = None,
    step: Annotated[int | None, Option(help="Samples between origins. The horizon by default.")] = None,
) -> None:
    """Score forecasts from past origins, beside the naive and seasonal naive ones.

    Example: hankelkit backtest demand.csv --horizon 48 --season-length 48 --season-length 336
    """

    def work(series: Data) -> Answer:
        table = hk.backtest(
            series,
            horizon,
            season_length=season_length or None,
            level=level or (80, 95),
            method=method,
            folds=folds,
            step=step,
        )
        summary = f"origins: {len(table.attrs['origins'])}; season of the seasonal naive forecast: {table.attrs['season_length']}"
        return Answer(table, summary, lambda: [_panel("backtest", table, 2.2)])

    job.run("backtesting", work)


@app.command()
@with_job
def report(
    job: Job,
    horizon: Annotated[int | None, Option(help="How many steps ahead. About one season by default.")] = None,
    season_length: Seasons = None,
) -> None:
    """Write one HTML page, in plain words: forecast, backtest, parts, cycles and gaps.

    Example: hankelkit report sales.csv --output sales.html
    """
    from hankelkit.report.sections import report as write_page

    if job.plot is not None:
        raise hk.InputError("a report holds its own plots; leave out --plot")
    if horizon is not None:
        _checks.integer("horizon", horizon, 1, _checks.MAX_HORIZON)
    job = job.with_default_output(".html")
    series = job.series()
    with working("writing the report"):
        page = write_page(series, job.source, job.reading.description, horizon, season_length or None)
    job.deliver(page.encode(errors="replace"), {})
    job.name_outputs()
