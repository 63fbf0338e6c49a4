//! Frames on a stream: four bytes, little-endian, then the content.
//!
//! The low 31 bits are the content's length. The top bit says that the message goes on in the
//! next frame.

use std::io;

use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

pub const FRAME_BYTES_MAX: usize = 64 << 20;
pub const STRANGER_BYTES_MAX: usize = 4 << 10;
/// 1 GiB, and the byte that says whom it is for.
pub const MESSAGE_BYTES_MAX: usize = (1 << 30) + 1;
/// We write smaller frames than we accept, so that a slow link shows signs of life between them.
const WRITTEN_BYTES_MAX: usize = 64 << 10;
const CONTINUES: u32 = 1 << 31;

/// Appends a frame of at most `limit` bytes to `message`, and says whether the message is whole.
/// Memory is taken as bytes arrive, not as the length promises.
pub async fn read_frame(
    stream: &mut (impl AsyncRead + Unpin),
    message: &mut Vec<u8>,
    limit: usize,
) -> io::Result<bool> {
    let mut head = [0; 4];
    stream.read_exact(&mut head).await?;
    let head = u32::from_le_bytes(head);
    let length = (head & !CONTINUES) as usize;
    if length > limit || message.len() + length > MESSAGE_BYTES_MAX {
        let why =
            format!("a frame of {length} bytes passes the limit of {limit}, or 1 GiB a message");
        return Err(io::Error::new(io::ErrorKind::InvalidData, why));
    }
    message.reserve(length.min(WRITTEN_BYTES_MAX));
    if stream.take(length as u64).read_to_end(message).await? < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(head & CONTINUES == 0)
}

/// Writes a message that is not empty, without flushing.
pub async fn write_message(
    stream: &mut (impl AsyncWrite + Unpin),
    message: &[u8],
) -> io::Result<()> {
    let mut parts = message.chunks(WRITTEN_BYTES_MAX).peekable();
    while let Some(part) = parts.next() {
        let continues = if parts.peek().is_some() { CONTINUES } else { 0 };
        stream.write_all(&(part.len() as u32 | continues).to_le_bytes()).await?;
        stream.write_all(part).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_long_message_spans_frames() {
        let message: Vec<u8> = (0..200_000).map(|index| index as u8).collect();
        let mut wire = Vec::new();
        write_message(&mut wire, &message).await.unwrap();
        let (mut wire, mut read, mut frames) = (wire.as_slice(), Vec::new(), 1);
        while !read_frame(&mut wire, &mut read, FRAME_BYTES_MAX).await.unwrap() {
            frames += 1;
        }
        assert_eq!((frames, read), (4, message));
    }

    #[tokio::test]
    async fn oversized_and_torn_frames_are_errors() {
        for (length, limit, kind) in [
            (4097u32, STRANGER_BYTES_MAX, io::ErrorKind::InvalidData),
            ((64 << 20) + 1, FRAME_BYTES_MAX, io::ErrorKind::InvalidData),
            (64 << 20, FRAME_BYTES_MAX, io::ErrorKind::UnexpectedEof),
        ] {
            let mut message = Vec::new();
            let error =
                read_frame(&mut &length.to_le_bytes()[..], &mut message, limit).await.unwrap_err();
            assert_eq!(error.kind(), kind);
            assert!(message.capacity() <= 2 * WRITTEN_BYTES_MAX);
        }
    }
}
