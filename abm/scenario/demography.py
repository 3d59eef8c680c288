"""Settings for births, deaths and migration."""

from typing import Self

from pydantic import model_validator

from abm.scenario.fields import Schedule, Settings, within


class Demography(Settings):
    """The population: headline paths, data files, or some of each.

    A table may start before the first year. The population is then projected from its earliest
    entry, so that the run opens with the age structure which that history leaves.
    """

    life_expectancy: Schedule = within(76.0, 25, 110)
    """Life expectancy at birth in years, both sexes together."""

    total_fertility: Schedule | None = within(None, 0.3, 10)
    """Births per woman. Give this or `net_reproduction`; with neither, births replace deaths."""

    net_reproduction: Schedule | None = within(None, 0.15, 4)
    """Daughters per newborn girl, allowing for deaths. At 1 each generation replaces itself."""

    age_at_birth: Schedule = within(30.0, 20, 40)
    """Mean age of mothers at childbirth, in years."""

    migration_rate: Schedule = within(0.0, -20, 50)
    """Net migrants a year per 1,000 people. Most are young adults."""

    adults: float | None = within(None, 1, 100_000_000_000)
    """People aged 20 or over in the first year, unless a file gives them; 1,000,000 if unset."""

    glide_years: int = within(30, 1, 200)
    """Years that births take to reach replacement, and migration zero, once the paths end."""

    data: tuple[str, ...] = ()
    """Files, or folders of files, with mortality, fertility, population or migration."""

    country: str | None = None
    """The country to take from files that hold several: its name, or its code in the file."""

    @model_validator(mode="after")
    def _one_measure_of_fertility(self) -> Self:
        if self.total_fertility is not None and self.net_reproduction is not None:
            raise ValueError(
                "demography.total_fertility and demography.net_reproduction are both set, and "
                "each fixes the number of births. Give only one."
            )
        return self
