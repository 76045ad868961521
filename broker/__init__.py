"""The radio: who senses and hears whom, and what the link delays or loses."""
