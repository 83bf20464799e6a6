// A shop takes a payment through a cheap provider or a reliable one. A design says how, and how often to try.
dtmc

evolve int tries [1..4];
evolve distribution share [2];

const double cheap_fails = 0.2;
const double reliable_fails = 0.02;

module shop
  s : [0..4]; // 0 choosing, 1 at the cheap provider, 2 at the reliable one, 3 paid, 4 given up
  n : [0..tries];

  [to_cheap] s=0 & n<tries -> (s'=1) & (n'=n+1);
  [to_reliable] s=0 & n<tries -> (s'=2) & (n'=n+1);
  [draw] s=0 & n<tries -> true;
  [] s=0 & n=tries -> (s'=4);
  [] s=1 -> cheap_fails : (s'=0) + 1-cheap_fails : (s'=3);
  [] s=2 -> reliable_fails : (s'=0) + 1-reliable_fails : (s'=3);
  [] s>=3 -> true;
endmodule

// The cheap provider, except for the last try.
evolve module router
  [to_cheap] n<tries-1 -> true;
  [to_reliable] n=tries-1 -> true;
  [draw] false -> true;
endmodule

// Either, at random.
evolve module router
  drawn : [0..2];

  [draw] drawn=0 -> share : (drawn'=1) + share : (drawn'=2);
  [to_cheap] drawn=1 -> (drawn'=0);
  [to_reliable] drawn=2 -> (drawn'=0);
endmodule

label "paid" = s=3;
label "over" = s>=3;

rewards "fee" [to_cheap] true : 1; [to_reliable] true : 5; endrewards
rewards "time" [to_cheap] true : 3; [to_reliable] true : 2; endrewards
