//! The positive attractor of some edges: the nodes from which some players can make sure of a chance
//! above 0 of taking one, whatever the others do.

use super::game::{Game, Incoming, Kind, NONE};

/// Who tries to reach the edges. The other tries not to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Players {
    pub policy: bool,
    pub nature: bool,
}

impl Players {
    pub const BOTH: Self = Self {
        policy: true,
        nature: true,
    };

    pub fn opponents(self) -> Self {
        Self {
            policy: !self.policy,
            nature: !self.nature,
        }
    }
}

/// It grows backwards from the edges that are hit. An edge into one of its nodes is hit too.
pub(crate) struct Attractor<'a> {
    game: &'a Game<'a>,
    incoming: &'a Incoming,
    seekers: Players,
    pub is_hit: Vec<bool>,
    /// For each move: whether it leads to a hit edge, or was left out.
    pub is_spent: Vec<bool>,
    /// For each move: how many of its edges are not hit.
    edges_left: Vec<u32>,
    /// For each node: how many of its moves are not spent.
    moves_left: Vec<u32>,
    pub is_inside: Vec<bool>,
    /// Its nodes in the order in which they joined, each with the move that made it.
    pub joined: Vec<(u32, u32)>,
    /// How many of those have had their incoming edges hit.
    followed: usize,
}

impl<'a> Attractor<'a> {
    /// Only the moves that count, given with their node, take part. A node with none never joins by itself.
    pub fn new(
        game: &'a Game<'a>,
        seekers: Players,
        counts: impl Fn(usize, usize) -> bool,
    ) -> Self {
        let incoming = game.incoming();
        let mut moves_left = vec![0; game.nodes()];
        let owned = incoming.owners.iter().enumerate();
        let is_spent = owned.map(|(index, &node)| {
            let takes_part = counts(node as usize, index);
            moves_left[node as usize] += u32::from(takes_part);
            !takes_part
        });
        Self {
            game,
            incoming,
            seekers,
            is_hit: vec![false; game.edges.len()],
            is_spent: is_spent.collect(),
            edges_left: game.moves.iter().map(|it| it.span().len() as u32).collect(),
            moves_left,
            is_inside: vec![false; game.nodes()],
            joined: Vec::new(),
            followed: 0,
        }
    }

    /// Hits the edges for which a test holds, given each one's node and its place, and grows.
    pub fn hit_where(&mut self, test: impl Fn(usize, usize) -> bool) {
        for (index, chosen) in self.game.moves.iter().enumerate() {
            if self.is_spent[index] {
                continue;
            }
            let node = self.incoming.owners[index] as usize;
            for edge in chosen.span().filter(|&edge| test(node, edge)) {
                self.hit(edge, index);
            }
        }
        self.grow();
    }

    /// Takes in a node for a reason of the caller's, with its move if it has one.
    pub fn add(&mut self, node: usize, chosen: Option<u32>) {
        if !std::mem::replace(&mut self.is_inside[node], true) {
            self.joined.push((node as u32, chosen.unwrap_or(NONE)));
        }
    }

    /// Follows edges backwards until no more nodes join.
    pub fn grow(&mut self) {
        let incoming = self.incoming;
        while let Some(&(node, _)) = self.joined.get(self.followed) {
            self.followed += 1;
            for &[edge, index] in incoming.edges.of(node as usize) {
                self.hit(edge as usize, index as usize);
            }
        }
    }

    #[inline(always)]
    fn hit(&mut self, edge: usize, index: usize) {
        if std::mem::replace(&mut self.is_hit[edge], true) || self.is_spent[index] {
            return;
        }
        self.edges_left[index] -= 1;
        if !self.seekers.nature && self.can_avoid(index) {
            return;
        }
        self.is_spent[index] = true;
        let node = self.incoming.owners[index] as usize;
        self.moves_left[node] -= 1;
        if self.seekers.policy || self.moves_left[node] == 0 {
            self.add(node, Some(index as u32));
        }
    }

    /// Whether nature can give no mass to the edges of a move that are hit.
    #[inline(always)]
    fn can_avoid(&self, index: usize) -> bool {
        let chosen = &self.game.moves[index];
        match chosen.kind {
            _ if self.edges_left[index] == 0 => false,
            Kind::Exact => false,
            Kind::Free => true,
            Kind::InSet => {
                let support = self.game.problem.support(chosen.pair as usize);
                let is_hit = &self.is_hit[chosen.span()];
                support.can_close(is_hit.len(), |position| is_hit[position])
            }
        }
    }
}
