# OpenSSH logs in to a node two hops away. It needs Debian's openssh-server.
#
#   airhop run topologies/ssh.yaml
nodes:
  client: {position: [0, 0]}
  relay: {position: [200, 0]}
  server: {position: [400, 0]}

apps:
  - name: sshd
    node: server
    run: |
      mkdir -m 755 /run/sshd    # a node's /run starts empty
      echo 'root:*:::::::' > /run/shadow    # the host's root account may be locked
      mount --bind /run/shadow /etc/shadow
      ssh-keygen -q -t ed25519 -N '' -f /run/host_key
      exec /usr/sbin/sshd -D -e -f /dev/null -h /run/host_key -o AuthorizedKeysFile=/run/authorized_keys \
        -o PasswordAuthentication=no -o StrictModes=no -o SetEnv=HOME=/run
  - name: ssh
    node: client
    run: |
      ssh-keygen -q -t ed25519 -N '' -f /run/key
      airhop exec server -- sh -c 'cat > /run/authorized_keys' < /run/key.pub
      ssh -F /dev/null -i /run/key -o ConnectionAttempts=30 -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null \
        server 'echo logged in to $(uname -n)'
    wait: true

expect:
  - totals.delivery > 90%
