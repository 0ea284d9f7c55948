//! Domain names, and their compression (RFC 1035, section 4.1.4).

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

use eventwire::packet::{
    ByteOrder, Decode, DecodeError, Encode, EncodeError, HasLayout, Reader, WireLayout, Writer,
};

/// With the length bytes, but without the zero at the end.
const MAX_LEN: usize = 254;
const MAX_LABEL: u8 = 63;
/// A name has at most 127 labels, so it never needs more pointers.
const MAX_POINTERS: usize = 127;
const POINTER: u16 = 0xc000;

/// A domain name. It keeps the case of its letters, and compares them exactly.
///
/// ```
/// let name: eventwire_examples::dns::Name = "F.ISI.ARPA".parse()?;
/// assert_eq!(name.labels().count(), 3);
/// # Ok::<(), &str>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Name(
    /// Each label after its length.
    Vec<u8>,
);

impl Name {
    /// The labels, without the root's empty one.
    pub fn labels(&self) -> impl Iterator<Item = &[u8]> {
        self.suffixes().map(|suffix| &suffix[1..=suffix[0].into()])
    }

    fn suffixes(&self) -> impl Iterator<Item = &[u8]> {
        let next = |suffix: &&'_ [u8]| suffix.first().map(|len| usize::from(*len) + 1);
        std::iter::successors(Some(&self.0[..]), move |suffix| suffix.get(next(suffix)?..))
            .take_while(|suffix| !suffix.is_empty())
    }

    fn push(&mut self, label: &[u8]) -> Result<(), &'static str> {
        let len = u8::try_from(label.len()).ok().filter(|len| (1..=MAX_LABEL).contains(len));
        if self.0.len() + 1 + label.len() > MAX_LEN {
            return Err("a name has at most 255 bytes");
        }
        self.0.push(len.ok_or("a label has 1 to 63 bytes")?);
        self.0.extend(label);
        Ok(())
    }

    /// Appends labels up to the root or a pointer, and returns where that points.
    fn read_labels(&mut self, reader: &mut Reader<'_>) -> Result<Option<usize>, DecodeError> {
        loop {
            let offset = reader.offset();
            let invalid = |reason| DecodeError::invalid(offset, reason);
            match reader.read::<u8>(ByteOrder::Big)? {
                0 => return Ok(None),
                len @ 1..=MAX_LABEL => {
                    self.push(reader.read_bytes(len.into())?).map_err(invalid)?;
                }
                high @ 0xc0.. => {
                    let pointer = u16::from_be_bytes([high, reader.read(ByteOrder::Big)?]);
                    return Ok(Some((pointer & !POINTER).into()));
                }
                _ => return Err(invalid("a label has a reserved type")),
            }
        }
    }
}

impl HasLayout for Name {
    const LAYOUT: WireLayout = WireLayout::at_least("domain name", 1);
}

impl Decode<'_> for Name {
    fn decode_from(reader: &mut Reader<'_>, order: ByteOrder) -> Result<Self, DecodeError> {
        let mut name = Self::default();
        name.decode_in_place(reader, order).map(|()| name)
    }

    fn decode_in_place(
        &mut self,
        reader: &mut Reader<'_>,
        _: ByteOrder,
    ) -> Result<(), DecodeError> {
        self.0.clear();
        let start = reader.offset();
        let (mut limit, mut pointer) = (start, self.read_labels(reader)?);
        for _ in 0..=MAX_POINTERS {
            let Some(target) = pointer else { return Ok(()) };
            // Each part must lie wholly before the last, which rules out every loop.
            if target >= limit {
                return Err(DecodeError::invalid(start, "a pointer does not point backwards"));
            }
            let mut earlier = Reader::new(reader.input());
            earlier.read_bytes(target)?;
            pointer = earlier.read_region(limit - target, |part| {
                let pointer = self.read_labels(part)?;
                part.read_bytes(part.rest().len()).map(|_| pointer)
            })?;
            limit = target;
        }
        Err(DecodeError::invalid(start, "a name has too many pointers"))
    }
}

/// Where each suffix was first written.
#[derive(Default)]
struct Written(HashMap<Vec<u8>, u16>);

impl Encode for Name {
    fn encode_to(&self, writer: &mut Writer<'_>, _: ByteOrder) -> Result<(), EncodeError> {
        for suffix in self.suffixes() {
            let here = u16::try_from(writer.offset()).ok().filter(|here| here & POINTER == 0);
            let Written(written) = writer.state();
            if let Some(&earlier) = written.get(suffix) {
                return writer.write(&(POINTER | earlier), ByteOrder::Big);
            }
            written.extend(here.map(|here| (suffix.to_vec(), here)));
            writer.write_bytes(&suffix[..=suffix[0].into()]);
        }
        writer.write(&0_u8, ByteOrder::Big)
    }
}

/// Labels between dots, with no escapes.
impl FromStr for Name {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut name = Self::default();
        if text != "." {
            text.split_terminator('.').try_for_each(|label| name.push(label.as_bytes()))?;
        }
        Ok(name)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return formatter.write_str(".");
        }
        self.labels().try_for_each(|label| write!(formatter, "{}.", label.escape_ascii()))
    }
}
