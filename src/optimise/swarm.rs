//! Particle swarm optimisation: the paper's Algorithm 3.
//!
//! ```text
//! choose positions x_i and velocities v_i              Swarm::scatter
//! repeat
//!     x_i := ξ(x_i, v_i), as far as the space allows   Particle::fly
//!     y_i := the better of y_i and x_i                 learn
//!     ŷ   := the best of all y_i                       propose
//!     v_i := ι v_i + μ ω1 (y_i - x_i) + ν ω2 (ŷ - x_i)  Particle::steer
//! until ‖v_i‖ < ε for all i
//! ```
//!
//! A swarm that comes to rest before the requirements hold is scattered again. So is one with discrete axes, where
//! rest proves nothing; there some particles also hop, or all would soon round to the leader's levels.

use rand::RngExt;

use super::Random;
use super::driver::Sampler;
use super::{Sample, Score, Space};

const PARTICLES: usize = 24;
/// ι, μ and ν: Clerc and Kennedy's constriction values, under which a swarm converges.
const INERTIA: f64 = 0.7298;
const COGNITION: f64 = 1.496;
const SOCIAL: f64 = 1.496;
/// A particle that hits the boundary is reflected with this fraction of the velocity that it could not use.
const BOUNCE: f64 = 0.5;
/// The chance that a particle hops, if all axes are discrete.
const HOP: f64 = 0.3;
/// ε, as a share of the space.
const AT_REST: f64 = 1e-4;

#[derive(Default)]
pub struct Swarm {
    particles: Vec<Particle>,
}

struct Particle {
    position: Vec<f64>,
    velocity: Vec<f64>,
    best: Sample,
}

impl Swarm {
    fn scatter(&mut self, space: &Space, random: &mut Random) {
        let particle = |(position, aim): (Vec<f64>, Vec<f64>)| Particle {
            velocity: aim.iter().zip(&position).map(|(aim, own)| (aim - own) / 2.0).collect(),
            best: Sample { point: position.clone(), score: Score::invalid() },
            position,
        };
        let (positions, aims) = (space.scatter(PARTICLES, random), space.scatter(PARTICLES, random));
        self.particles = positions.into_iter().zip(aims).map(particle).collect();
    }

    fn leader(&self) -> Option<&Sample> {
        self.particles.iter().map(|particle| &particle.best).min_by(|a, b| a.score.rank(&b.score))
    }
}

impl Particle {
    fn steer(&mut self, leader: &[f64], random: &mut Random) {
        for (axis, velocity) in self.velocity.iter_mut().enumerate() {
            let (own, social) = (self.best.point[axis] - self.position[axis], leader[axis] - self.position[axis]);
            *velocity = INERTIA * *velocity
                + COGNITION * random.random::<f64>() * own
                + SOCIAL * random.random::<f64>() * social;
        }
    }

    /// Moves, and gives the length of the move.
    fn fly(&mut self, space: &Space) -> f64 {
        space.flatten(&mut self.velocity);
        let reached = space.advance(&self.position, &self.velocity);
        // A particle bounces off a wall, or the whole swarm would soon be stuck to one.
        for (axis, velocity) in self.velocity.iter_mut().enumerate() {
            let moved = reached[axis] - self.position[axis];
            *velocity = moved - BOUNCE * (*velocity - moved);
        }
        let length = space.distance(&reached, &self.position);
        self.position = reached;
        length
    }
}

impl Sampler for Swarm {
    fn propose(&mut self, space: &Space, best: &Sample, random: &mut Random) -> Vec<Vec<f64>> {
        match self.leader().map(|leader| if best.score.holds { best } else { leader }.point.clone()) {
            None => self.scatter(space, random),
            Some(leader) => {
                for particle in &mut self.particles {
                    particle.steer(&leader, random);
                }
                let longest = self.particles.iter_mut().map(|particle| particle.fly(space)).fold(0.0, f64::max);
                let hop = HOP * space.share_of_hops();
                for particle in self.particles.iter_mut().filter(|_| hop > 0.0) {
                    if random.random_bool(hop) {
                        particle.position = space.hop(&particle.position, random);
                    }
                }
                match longest < AT_REST {
                    true if best.score.holds && hop == 0.0 => return Vec::new(),
                    true => self.scatter(space, random),
                    false => {}
                }
            }
        }
        self.particles.iter().map(|particle| particle.position.clone()).collect()
    }

    fn learn(&mut self, samples: Vec<Sample>, _: &mut Random) {
        for (particle, sample) in self.particles.iter_mut().zip(&samples) {
            particle.best.keep_better(sample);
        }
    }
}
