"""Settle one sample's pH."""

from hsqcflow.errors import reporting_errors
from hsqcflow.library.library import Library
from hsqcflow.peaks import PeakList
from hsqcflow.proton.ph import PhEstimate, estimate_ph
from hsqcflow.spectrum import Spectrum
from hsqcflow.storage import load, load_optional, save

with reporting_errors(snakemake.log[0]):
    if snakemake.params.measured is None:
        library = load(Library, snakemake.input.indicators)
        spectrum = load_optional(Spectrum, snakemake.input.proton)
        ph = estimate_ph(library, spectrum, load_optional(PeakList, snakemake.input.peaks))
    else:
        ph = PhEstimate(ph=snakemake.params.measured, sd=None, indicators=())
    save(ph, snakemake.output.ph)
