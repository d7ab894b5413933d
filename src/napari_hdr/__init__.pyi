from .core.bracket import Bracket as Bracket
