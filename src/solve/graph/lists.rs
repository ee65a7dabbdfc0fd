//! Many lists in two flat arrays, as in a compressed sparse row matrix.

#[derive(Debug)]
pub(crate) struct Lists<T> {
    /// Where each list starts, and where the last one ends.
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// No lists yet, with room for this many items.
    pub fn with_capacity(items: usize) -> Self {
        Self {
            starts: vec![0],
            items: Vec::with_capacity(items),
        }
    }

    /// Puts each item in the list that it names, by a counting sort. Each list keeps their order.
    pub fn grouped(lists: usize, named: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // Entry `list + 1` becomes the start of that list, and is then counted up to its end.
        let mut starts = vec![0u32; lists + 2];
        let counted = named.clone();
        counted.for_each(|(list, _)| starts[list as usize + 2] += 1);
        (1..=lists).for_each(|list| starts[list + 1] += starts[list]);
        let mut items = vec![T::default(); starts[lists + 1] as usize];
        named.for_each(|(list, item)| {
            let end = &mut starts[list as usize + 1];
            items[*end as usize] = item;
            *end += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// Adds a list after the others.
    #[inline(always)]
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.starts.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn of(&self, list: usize) -> &[T] {
        &self.items[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..self.len()).map(|list| self.of(list))
    }
}
