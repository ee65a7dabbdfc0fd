//! The successors seen so far by pairs whose successors are open.

/// A sorted row of states and counts for each pair, all in two flat arrays.
///
/// A row's room is a power of two. One that outgrows it moves, and leaves it for the next to need that size.
#[derive(Debug, Clone, Default)]
pub(crate) struct Seen {
    places: Vec<Place>,
    states: Vec<u32>,
    counts: Vec<f64>,
    /// The starts of vacant rooms, by the logarithm of their size.
    vacant: Vec<Vec<u32>>,
    longest: usize,
}

#[derive(Debug, Clone, Copy, Default)]
struct Place {
    start: u32,
    length: u32,
}

impl Seen {
    pub fn new(pairs: usize) -> Self {
        Self {
            places: vec![Place::default(); pairs],
            vacant: vec![Vec::new(); 33],
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn row(&self, pair: usize) -> (&[u32], &[f64]) {
        let Place { start, length } = self.places[pair];
        let span = start as usize..start as usize + length as usize;
        (&self.states[span.clone()], &self.counts[span])
    }

    /// At least the length of the longest row.
    pub fn longest(&self) -> usize {
        self.longest
    }

    /// From one to two times the number of transitions seen.
    pub fn room(&self) -> usize {
        self.states.len()
    }

    /// Whether the arrays have reached the size past which a row might not be able to grow.
    pub fn is_full(&self) -> bool {
        self.states.len() >= crate::limits::TRANSITIONS
    }

    #[inline]
    pub fn add(&mut self, pair: usize, state: u32, count: f64) {
        match self.row(pair).0.binary_search(&state) {
            Ok(position) => self.counts[self.places[pair].start as usize + position] += count,
            Err(position) => self.insert(pair, position, state, count),
        }
    }

    pub fn clear(&mut self, pair: usize) {
        let place = std::mem::take(&mut self.places[pair]);
        if place.length > 0 {
            self.vacant[place.length.next_power_of_two().ilog2() as usize].push(place.start);
        }
    }

    fn insert(&mut self, pair: usize, position: usize, state: u32, count: f64) {
        let mut start = self.places[pair].start as usize;
        let length = self.places[pair].length as usize;
        if length == 0 || length.is_power_of_two() {
            let old = start..start + length;
            start = self.take_room((2 * length).max(1));
            self.states.copy_within(old.clone(), start);
            self.counts.copy_within(old, start);
            self.clear(pair);
        }
        let at = start + position;
        self.states.copy_within(at..start + length, at + 1);
        self.counts.copy_within(at..start + length, at + 1);
        (self.states[at], self.counts[at]) = (state, count);
        self.places[pair] = Place {
            start: start as u32,
            length: length as u32 + 1,
        };
        self.longest = self.longest.max(length + 1);
    }

    fn take_room(&mut self, size: usize) -> usize {
        if let Some(start) = self.vacant[size.ilog2() as usize].pop() {
            return start as usize;
        }
        let start = self.states.len();
        self.states.resize(start + size, 0);
        self.counts.resize(start + size, 0.0);
        start
    }
}
