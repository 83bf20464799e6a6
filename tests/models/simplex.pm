// Reaches s=3 with probability p*q*w, where p+q+w must be 1. For the tests and scripts/compare-methods.py.
dtmc
const double p; const double q; const double w;
module m
  s : [0..4];
  [] s=0 -> p : (s'=1) + q : (s'=4) + w : (s'=4);
  [] s=1 -> p : (s'=4) + q : (s'=2) + w : (s'=4);
  [] s=2 -> p : (s'=4) + q : (s'=4) + w : (s'=3);
  [] s>2 -> true;
endmodule
