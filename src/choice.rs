//! Choices by their words, which are the same in flags, keywords, projects and reports.

/// An enumeration whose values have words.
pub trait Choice: Copy + Send + Sync + 'static {
    /// What is chosen, for messages.
    const SUBJECT: &str;
    /// In the order in which they are offered.
    const ALL: &[Self];

    /// In lower case.
    fn word(self) -> &'static str;

    /// The error lists the words that there are.
    fn from_word(word: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|choice| choice.word() == word).ok_or_else(|| {
            let words: Vec<_> = Self::ALL.iter().map(|choice| choice.word()).collect();
            format!("there is no {} '{word}'; use one of {}", Self::SUBJECT, words.join(", "))
        })
    }
}

/// Gives an enumeration's values their words, by which they are also serialised.
macro_rules! words {
    ($name:ident, $subject:literal, $($variant:ident = $word:literal),+) => {
        impl $crate::choice::Choice for $name {
            const SUBJECT: &str = $subject;
            const ALL: &[Self] = &[$(Self::$variant),+];

            fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.serialize_str($crate::choice::Choice::word(*self))
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
                let word = <String as serde::Deserialize>::deserialize(input)?;
                $crate::choice::Choice::from_word(&word).map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use words;
