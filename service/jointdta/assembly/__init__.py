"""From a formulated model to one Stan program, its data and starting points."""

from jointdta.assembly import assembled
from jointdta.assembly.assembled import Assembled
from jointdta.assembly.network import AssembledNetwork, assemble_network
from jointdta.model.formulation import Formulation

__all__ = ["Assembled", "assemble"]


def assemble(model: Formulation) -> Assembled | AssembledNetwork:
    return assemble_network(model) if model.structure.is_network else assembled.assemble(model)
