//! The servers of a list of addresses, and the credentials written into it, which the client ignores.

use async_nats::ConnectOptions;
use percent_encoding::percent_decode_str;

/// The addresses without their credentials, so that no error can show those, and options that hold them.
pub(crate) fn parse(
    list: &str,
    options: ConnectOptions,
) -> Result<(Vec<String>, ConnectOptions), &'static str> {
    let (mut servers, mut credentials) = (Vec::new(), None);
    for address in list.split(',').map(str::trim) {
        let Some((front, host)) = address.rsplit_once('@') else {
            servers.push(address.to_owned());
            continue;
        };
        let is_scheme = |text: &str| text.bytes().all(|byte| byte.is_ascii_alphabetic());
        let (scheme, written) =
            front.split_once("://").filter(|parts| is_scheme(parts.0)).unwrap_or(("nats", front));
        if !written.is_empty() && *credentials.get_or_insert(written) != written {
            return Err("the addresses hold different credentials, but a connection has one set");
        }
        servers.push(format!("{scheme}://{host}"));
    }
    let Some(written) = credentials else { return Ok((servers, options)) };
    let options = match written.split_once(':') {
        Some((user, password)) => options.user_and_password(unescape(user)?, unescape(password)?),
        None => options.token(unescape(written)?),
    };
    Ok((servers, options))
}

fn unescape(text: &str) -> Result<String, &'static str> {
    let unescaped = percent_decode_str(text).decode_utf8();
    unescaped.map(Into::into).map_err(|_| "the credentials are not UTF-8; write `%` as `%25`")
}
