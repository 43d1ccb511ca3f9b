//! agentOS's sockets, on loopback.

use std::io::{Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::thread;

use crate::world::worlds;

#[test]
fn the_network_is_closed_by_default() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            host_net.net_socket 1 1 0 0 = 2; set 4 99
            host_net.net_getaddrinfo "localhost" "80" 0 100 4 = 2
            host_net.net_recv 0 8 8 0 4 = 8; host_net.net_close 0 = 8"#,
        )
    });
}

#[test]
fn only_granted_addresses_are_reached() {
    for mut world in worlds() {
        let [server, other] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let (port, other_port) =
            (server.local_addr().unwrap().port(), other.local_addr().unwrap().port());
        world.network.allow_connect(&format!("127.0.0.1:{port}")).unwrap();
        let echo = thread::spawn(move || {
            let (mut peer, mut bytes) = (server.accept().unwrap().0, [0; 4]);
            peer.read_exact(&mut bytes).and_then(|()| peer.write_all(&bytes)).unwrap();
        });
        world.agentos(&format!(
            r#"
            host_net.net_socket 3 1 0 0 = 2; host_net.net_socket 9 1 0 0 = 5
            host_net.net_socket 2 6 0 0 = 0
            host_net.net_connect *0 "127.0.0.1:{other_port}" = 2
            host_net.net_connect *0 "nonsense" = 28
            host_net.net_bind *0 "127.0.0.1:0" = 2; host_net.net_listen *0 1 = 2
            host_net.net_send *0 "x" 0 4 = 53
            host_net.net_connect *0 "[::ffff:127.0.0.1]:{port}" = 0; host_net.net_listen *0 1 = 2
            set 4 99; host_net.net_getpeername *0 100 4 = 0; at 100 = "127.0.0.1:{port}"
            host_net.net_recv *0 8 8 0x40 4 = 6; set 200 0 0 1000 0
            host_net.net_setsockopt *0 1 20 200 16 = 0; host_net.net_recv *0 8 8 0 4 = 6
            set 200 0 0 0 0; host_net.net_setsockopt *0 1 66 200 16 = 0
            host_net.net_setsockopt *0 6 1 200 4 = 0; host_net.net_setsockopt *0 1 25 200 4 = 28
            set 200 *0 5 77 1 -1 1; host_net.net_poll 200 3 -1 4 = 0; at 4 = 2; at 204 = 0x40005
            at 212 = 0x200001
            host_net.net_send *0 "ping" 0 4 = 0; at 4 = 4
            host_net.net_recv *0 8 8 2 4 = 0; host_net.net_recv *0 16 8 0 4 = 0; at 16 = "ping"
            host_net.net_recv *0 8 8 0 4 = 0; at 4 = 0
            host_net.net_tls_connect *0 "name" = 58; host_net.net_close *0 = 0
            host_net.net_close *0 = 8
            set 4 99; host_net.net_getaddrinfo "127.0.0.1" "" 100 4 = 0
            at 100 = '[{{"addr":"127.0.0.1","family":4}}]'"#
        ));
        echo.join().unwrap();
        other.set_nonblocking(true).unwrap();
        assert!(other.accept().is_err());
        assert!(
            world.refusals().contains(&format!(r#"net_connect EACCES ["127.0.0.1:{other_port}"]"#))
        );
    }
}

#[test]
fn a_guest_listens_where_it_may() {
    for mut world in worlds() {
        let (mut address, stdout) = std::io::pipe().unwrap();
        world.network.allow_bind("127.0.0.1:0").unwrap();
        world.builder.stdout(stdout).unwrap();
        let client = thread::spawn(move || {
            let mut text = String::new();
            address.read_to_string(&mut text).unwrap();
            std::io::read_to_string(std::net::TcpStream::connect(text).unwrap()).unwrap()
        });
        world.agentos(
            r#"
            host_net.net_socket 1 0x4001 0 0 = 0; set 4 99; host_net.net_accept *0 8 100 4 = 28
            host_net.net_bind *0 "127.0.0.1:0" = 0; host_net.net_listen *0 8 = 0
            host_net.net_accept *0 8 100 4 = 6
            host_net.net_getaddrinfo "127.0.0.1" "" 6 100 4 = 0; at 4 = 2; set 4 99
            host_net.net_getsockname *0 100 4 = 0; set 16 100 *4; fd_write 1 16 1 12 = 0
            fd_close 1 = 0
            fd_fdstat_set_flags *0 0 = 0; set 4 99; host_net.net_accept *0 8 200 4 = 0
            at 200 = "127.0.0.1:"
            fd_write *8 <"hello"> 12 = 0; sock_shutdown *8 2 = 0
            host_net.net_send *8 "x" 0 12 = 64
            fd_close *8 = 0"#,
        );
        assert_eq!(client.join().unwrap(), "hello");
    }
}

#[test]
fn datagrams_pass_only_between_granted_peers() {
    for mut world in worlds() {
        let [peer, stranger] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let (granted, other) = (peer.local_addr().unwrap(), stranger.local_addr().unwrap());
        world.network.allow_connect(&granted.to_string()).unwrap();
        let answer = thread::spawn(move || {
            let (_, guest) = peer.recv_from(&mut [0; 8]).unwrap();
            stranger.send_to(b"forged", guest).and_then(|_| peer.send_to(b"pong", guest)).unwrap();
        });
        world.agentos(&format!(
            r#"
            host_net.net_socket 1 5 0 0 = 0; host_net.net_sendto *0 "ping" 0 "{other}" 4 = 2
            host_net.net_bind *0 "127.0.0.1:0" = 2
            host_net.net_sendto *0 "ping" 0 "{granted}" 4 = 0; set 8 99
            host_net.net_recvfrom *0 100 50 0 4 200 8 = 0; at 4 = 4; at 100 = "pong"
            at 200 = "{granted}""#
        ));
        answer.join().unwrap();
    }
}

#[test]
fn a_server_may_reply_to_a_sender_but_not_connect_to_it() {
    for mut world in worlds() {
        let [peer, sender] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
        let (granted, other) = (peer.local_addr().unwrap(), sender.local_addr().unwrap());
        world.network.allow_connect(&granted.to_string()).unwrap();
        world.network.allow_bind("127.0.0.1:0").unwrap();
        let answer = thread::spawn(move || {
            let (_, guest) = peer.recv_from(&mut [0; 8]).unwrap();
            sender.send_to(b"hi", guest).and_then(|_| sender.recv(&mut [0; 8])).unwrap()
        });
        world.agentos(&format!(
            r#"
            host_net.net_socket 1 5 0 0 = 0; host_net.net_bind *0 "127.0.0.1:0" = 0
            host_net.net_sendto *0 "ping" 0 "{granted}" 4 = 0; set 8 99
            host_net.net_recvfrom *0 100 50 0 4 200 8 = 0; at 200 = "{other}"
            host_net.net_connect *0 "{other}" = 2
            host_net.net_sendto *0 "reply" 0 "{other}" 4 = 0"#
        ));
        assert_eq!(answer.join().unwrap(), 5);
    }
}
