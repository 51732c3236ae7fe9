.subckt filter in out
L1 in wound 47u
Rwinding wound out 0.3
C1 out 0 100u
.ends
