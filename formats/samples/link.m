P = sparse(4,4);
P(1,2)=0.1;
P(1,3)=0.9;
P(2,1)=0.8;
P(2,4)=0.2;
P(3,3)=1;
P(4,4)=1;
% Reward structure "cost"
c1 = sparse(4,1);
c1(2)=0.5;
C1 = sparse(4,4);
C1(1,2)=2;
C1(1,3)=2;
l_init=sparse(4,1);
l_init(1)=1;
l_deadlock=sparse(4,1);
l_deadlock(3)=1;
l_deadlock(4)=1;
l_delivered=sparse(4,1);
l_delivered(3)=1;
% (s)
states=[
0
1
2
3
];
